-- One row per currency, basis, product, plan and issue year. Only its main cover counts a policy.
SELECT
    currency, basis, product, plan, issue_year, method,
    count(*) FILTER (is_main) AS policies,
    sum(COLUMNS([
        'sum_assured', 'net_level_premium', 'basic_reserve', 'deficiency_reserve', 'cash_value_excess',
        'reserve', 'ceded_reserve', 'net_deferred_premium', 'bonus_reserve'
    ])),
    count(*) AS covers,
    sum(COLUMNS(['unfloored'] || methods())),
    sum(ceded(deficiency_reserve, ceded_share)) AS ceded_deficiency_reserve,
    sum(ceded(cash_value_excess, ceded_share)) AS ceded_cash_value_excess,
    sum(ceded(net_deferred_premium, ceded_share)) AS ceded_net_deferred_premium
FROM covers
GROUP BY ALL
ORDER BY ALL

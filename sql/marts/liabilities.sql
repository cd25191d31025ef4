-- One row per currency, basis, product, plan and issue year.
SELECT
    currency, basis, product, plan, issue_year, method,
    count(*) AS policies,
    sum(COLUMNS([
        'sum_assured', 'net', 'zillmer', 'illinois', 'new_jersey', 'fpt', 'crvm',
        'net_level_premium', 'basic_reserve', 'deficiency_reserve', 'cash_value_excess',
        'reserve', 'ceded_reserve', 'net_deferred_premium'
    ])),
    sum(ceded(deficiency_reserve, ceded_share)) AS ceded_deficiency_reserve,
    sum(ceded(cash_value_excess, ceded_share)) AS ceded_cash_value_excess,
    sum(ceded(net_deferred_premium, ceded_share)) AS ceded_net_deferred_premium
FROM stored.reserves
GROUP BY ALL
ORDER BY ALL

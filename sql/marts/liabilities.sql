-- One row per currency, basis, product, plan and issue year, from the partitions' totals.
-- Only its main cover counts a policy. That is the one with no coverage; failing that, one with a
-- net premium reserve, and then the largest.
WITH
named AS (FROM stored.reserves WHERE $has_riders AND coverage IS NOT NULL),

main AS (
    SELECT policy_id, arg_min(coverage, (method = 'unearned_premium', -sum_assured, coverage)) AS coverage
    FROM named
    ANTI JOIN (FROM stored.reserves WHERE coverage IS NULL) USING (policy_id)
    GROUP BY policy_id
)

SELECT
    currency, basis, product, plan, issue_year, method,
    sum(policies)::BIGINT AS policies,
    sum(COLUMNS([
        'sum_assured', 'net_level_premium', 'basic_reserve', 'deficiency_reserve', 'cash_value_excess',
        'reserve', 'ceded_reserve', 'net_deferred_premium', 'bonus_reserve'
    ])),
    sum(covers)::BIGINT AS covers,
    sum(COLUMNS(['unfloored'] || methods() || [
        'ceded_deficiency_reserve', 'ceded_cash_value_excess', 'ceded_net_deferred_premium'
    ]))
FROM (
    SELECT *, covers AS policies FROM read_parquet($files, hive_partitioning = false)
    UNION ALL BY NAME
    SELECT currency, basis, product, plan, issue_year, method, -1 AS policies
    FROM named ANTI JOIN main USING (policy_id, coverage)
)
GROUP BY ALL
ORDER BY ALL

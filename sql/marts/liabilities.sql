-- One row per currency, basis, product, plan and issue year, from the partitions' totals.
SELECT
    currency, basis, product, plan, issue_year, method,
    (sum(covers) - coalesce(sum(riders), 0))::BIGINT AS policies,
    sum(COLUMNS([
        'sum_assured', 'net_level_premium', 'basic_reserve', 'deficiency_reserve', 'cash_value_excess',
        'reserve', 'ceded_reserve', 'net_deferred_premium', 'bonus_reserve'
    ])),
    sum(covers)::BIGINT AS covers,
    sum(COLUMNS(['unfloored'] || methods() || [
        'ceded_deficiency_reserve', 'ceded_cash_value_excess', 'ceded_net_deferred_premium'
    ]))
FROM (
    FROM read_parquet($files, hive_partitioning = false, union_by_name = true)
    UNION ALL BY NAME
    SELECT 0 AS riders WHERE false
)
GROUP BY ALL
ORDER BY ALL

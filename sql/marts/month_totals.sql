-- One row per currency, product, grouping, with_margins and month, not yet rounded. The
-- partitions' totals are in cents, and so a hundred to the policy.
CREATE TABLE month_totals AS
SELECT
    COLUMNS(lambda name: NOT list_contains(getvariable('totalled'), name)),
    kahan_sum(COLUMNS(getvariable('totalled'))) / 100
FROM read_parquet($files, hive_partitioning = false, union_by_name = true)
GROUP BY ALL

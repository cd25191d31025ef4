-- One row per currency, product, grouping, with_margins and month. The partitions' totals are in
-- cents, and so a hundred to the policy.
WITH totals AS (
    SELECT
        COLUMNS(lambda name: NOT list_contains(getvariable('totalled'), name)),
        kahan_sum(COLUMNS(getvariable('totalled'))) / 100
    FROM read_parquet($files, hive_partitioning = false, union_by_name = true)
    GROUP BY ALL
)

SELECT
    COLUMNS(lambda name: NOT list_contains(getvariable('totalled'), name)),
    COLUMNS(getvariable('payments'))::DECIMAL(38, 2),
    in_force,
    sum_assured_in_force::DECIMAL(38, 2) AS sum_assured_in_force
FROM totals
ORDER BY COLUMNS(lambda name: NOT list_contains(getvariable('totalled'), name))

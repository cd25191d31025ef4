-- One row per policy that was in force at the opening date and is now in no file, with no exit.
SELECT
    old_policy_id AS policy_id,
    old_currency AS currency,
    old_product AS product,
    old_sum_assured AS sum_assured,
    (old_reserve * 0.01)::DECIMAL(18, 2) AS opening_reserve,
    old_coverage AS coverage
FROM read_parquet($files, hive_partitioning = false)
ORDER BY old_policy_id, old_coverage

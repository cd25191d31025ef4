-- One row per policy that was in force at the opening date and is now in no file, with no exit.
SELECT
    old_policy_id AS policy_id,
    old_currency AS currency,
    old_product AS product,
    old_sum_assured AS sum_assured,
    old_reserve AS opening_reserve,
    old_coverage AS coverage
FROM read_parquet($files, hive_partitioning = false)
WHERE policy_id IS NULL AND NOT rejected AND NOT ran_out
ORDER BY old_policy_id, old_coverage

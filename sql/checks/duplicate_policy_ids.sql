-- One row per policy_id that is on more than one row, accepted or rejected, of any file.
SELECT policy_id
FROM read_parquet($files, hive_partitioning = false, union_by_name = true)
WHERE policy_id IS NOT NULL
GROUP BY policy_id
HAVING count(*) > 1

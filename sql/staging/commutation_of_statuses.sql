-- One row per duration of each status that a partition's policies have.
SELECT commutation.status_id, duration, q, pay, claim, D, N, M
FROM read_parquet($files, hive_partitioning = false) AS commutation
SEMI JOIN partition_statuses USING (status_id)
ORDER BY status_id, duration

-- One row per status and duration, with its place in the array that the partitions read.
SELECT statuses.start + duration AS place, q, pay, claim, D, N, M
FROM read_parquet($file, hive_partitioning = false) JOIN statuses USING (status_id)

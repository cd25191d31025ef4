-- One row per currency, product and event, with a column for each line.
SELECT currency, product, event, sum(policies)::BIGINT AS policies,
    sum(COLUMNS(* EXCLUDE (currency, product, event, policies)))
FROM read_parquet($files, hive_partitioning = false)
GROUP BY currency, product, event
ORDER BY ALL

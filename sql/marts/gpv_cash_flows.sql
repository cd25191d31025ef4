-- One row per currency, product and year. The partitions' totals are in cents.
SELECT
    currency, product, year,
    (sum(COLUMNS(* EXCLUDE (currency, product, year))::DECIMAL(30, 4)) * 0.01)::DECIMAL(38, 2)
FROM read_parquet($files, hive_partitioning = false)
GROUP BY currency, product, year
ORDER BY ALL

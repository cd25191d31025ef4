-- One row per insured status in the portfolio, in an order that the rows' order can't affect.
SELECT DISTINCT *
FROM read_parquet($files, hive_partitioning = false)
ORDER BY ALL

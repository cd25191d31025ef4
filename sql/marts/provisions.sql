-- One row per currency, product and kind: what the partitions valued, and what was given.
SELECT
    currency, product, kind, sum(gross)::DECIMAL(38, 2) AS gross, sum(ceded)::DECIMAL(38, 2) AS ceded,
    source, $measure::VARCHAR AS measure
FROM (
    SELECT *, 'valued' AS source FROM read_parquet($files, hive_partitioning = false)
    UNION ALL BY NAME
    SELECT currency, product, kind, gross, ceded, 'given' AS source FROM stored.given
)
GROUP BY ALL
ORDER BY ALL

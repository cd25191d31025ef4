-- One row per currency, product and line, from files with a column for each line.
SELECT
    currency, product, list_position(getvariable('lines'), line)::BIGINT AS position, line,
    sum(amount) AS amount, $opening_run::VARCHAR AS opening_run_id
FROM (
    UNPIVOT (
        SELECT currency, product, COLUMNS(lambda name: list_contains(getvariable('lines'), name))
        FROM read_parquet(getvariable('files'), hive_partitioning = false)
    )
    ON COLUMNS(* EXCLUDE (currency, product)) INTO NAME line VALUE amount
)
GROUP BY currency, product, line
ORDER BY ALL

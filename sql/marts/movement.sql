-- One row per currency, product and line. Only `unexplained` is a difference.
WITH
amounts AS (
    SELECT currency, product, line, sum(cents)::DECIMAL(36, 0) * 0.01 AS amount
    FROM read_parquet($files, hive_partitioning = false)
    GROUP BY ALL
),

with_remainder AS (
    FROM amounts
    UNION ALL
    SELECT currency, product, 'unexplained', sum(if(line = 'closing', amount, -amount))
    FROM amounts
    GROUP BY currency, product
),

lines AS (
    FROM unnest([
        'opening', 'net_premiums', 'tabular_interest', 'tabular_cost', 'released_by_death',
        'released_by_other_terminations', 'released_by_maturity', 'change_in_basis',
        'change_in_policies', 'floors_and_additional', 'unexplained', 'closing'
    ]) WITH ORDINALITY AS names (line, position)
)

SELECT
    currency, product, position, lines.line,
    coalesce(sum(amount) FILTER (with_remainder.line = lines.line), 0)::DECIMAL(38, 2) AS amount,
    $opening_run::VARCHAR AS opening_run_id
FROM with_remainder CROSS JOIN lines
GROUP BY currency, product, position, lines.line
ORDER BY ALL

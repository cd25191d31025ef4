-- One row per currency, product and line, in the order of $lines.
SELECT
    currency, product, list_position($lines, line)::BIGINT AS position, line,
    sum(amount) AS amount, $opening_run::VARCHAR AS opening_run_id
FROM (
    UNPIVOT (SELECT * EXCLUDE (run_id, valuation_date, event, policies) FROM stored.movement_by_event)
    ON COLUMNS(* EXCLUDE (currency, product)) INTO NAME line VALUE amount
)
WHERE list_contains($lines, line)
GROUP BY currency, product, line
ORDER BY ALL

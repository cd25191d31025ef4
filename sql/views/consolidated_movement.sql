-- One row per measure and line, in the reporting currency. It opens at the opening date's rates.
WITH
lines AS (
    SELECT run_id, valuation_date, measure, currency, position, line, sum(amount) AS amount
    FROM (
        SELECT *, 'net_premium' AS measure FROM stored.movement
        UNION ALL BY NAME
        SELECT *, 'gpv' AS measure FROM stored.gpv_movement
    )
    GROUP BY ALL
),

at_rates AS (
    SELECT
        lines.* EXCLUDE (amount), reporting_currency,
        translated(amount, rate) AS at_closing, translated(amount, opening_rate) AS at_opening,
        max(position) OVER (PARTITION BY lines.run_id, measure) AS last
    FROM lines JOIN stored.rates
        ON rates.run_id = lines.run_id AND rates.currency IS NOT DISTINCT FROM lines.currency
),

-- What is unexplained takes the rounding of the other lines, so that they still add up.
translated_lines AS (
    SELECT *, position + (line = 'closing')::INTEGER AS place, line AS name,
        CASE WHEN line = 'opening' THEN coalesce(at_opening, 0) ELSE at_closing END AS amount
    FROM at_rates WHERE line <> 'unexplained'
    UNION ALL
    SELECT *, last, 'change_in_rates', at_closing - coalesce(at_opening, 0)
    FROM at_rates WHERE line = 'opening'
    UNION ALL
    SELECT *, last - 1, 'unexplained', CASE WHEN line = 'closing' THEN at_closing ELSE -at_closing END
    FROM at_rates WHERE line <> 'unexplained'
)

SELECT
    run_id, valuation_date, measure, reporting_currency, place AS position, name AS line,
    sum(amount) AS amount
FROM translated_lines
GROUP BY ALL

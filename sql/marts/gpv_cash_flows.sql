-- One row per currency, product and year. Year 1 is the part month and the twelve that follow it.
WITH totals AS (
    SELECT
        currency, product, (greatest(month - 1, 0) // 12 + 1)::INTEGER AS year,
        kahan_sum(COLUMNS(getvariable('payments')))
    FROM month_totals
    WHERE NOT with_margins AND (
        greatest(*COLUMNS(getvariable('payments'))) > 0 OR least(*COLUMNS(getvariable('payments'))) < 0
    )
    GROUP BY currency, product, year
)

SELECT currency, product, year, COLUMNS(getvariable('payments'))::DECIMAL(38, 2)
FROM totals
ORDER BY ALL

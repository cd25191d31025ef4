-- One row per currency: both measures, and their worth in the reporting currency if there is one.
WITH totals AS (
    SELECT run_id, valuation_date, currency, sum(reserve) AS reserve, sum(gpv_reserve) AS gpv_reserve
    FROM (
        SELECT run_id, valuation_date, currency, reserve FROM stored.liabilities
        UNION ALL BY NAME
        SELECT run_id, valuation_date, currency, reserve AS gpv_reserve FROM stored.gpv_totals
    )
    GROUP BY ALL
)

SELECT
    totals.run_id, totals.valuation_date, totals.currency, reserve, rate::DOUBLE AS rate,
    reporting_currency, translated(reserve, rate) AS translated_reserve,
    gpv_reserve, translated(gpv_reserve, rate) AS translated_gpv_reserve
FROM totals LEFT JOIN stored.rates
    ON rates.run_id = totals.run_id AND rates.currency IS NOT DISTINCT FROM totals.currency

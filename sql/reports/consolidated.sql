-- One row per currency.
SELECT
    currency, rate, reporting_currency, reserve, translated_reserve, gpv_reserve,
    translated_gpv_reserve
FROM consolidated
ORDER BY currency

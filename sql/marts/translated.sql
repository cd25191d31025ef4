-- One row per measure, where there is a reporting currency: the total of all currencies.
UNPIVOT (
    SELECT
        reporting_currency, sum(translated_reserve) AS net_premium,
        sum(translated_gpv_reserve) AS gpv
    FROM consolidated
    GROUP BY reporting_currency
)
ON net_premium, gpv INTO NAME measure VALUE total

-- One row per currency, and one for all of them if there is a reporting currency.
WITH own AS (
    SELECT currency, sum(gross) AS gross, sum(ceded) AS ceded
    FROM stored.provisions
    GROUP BY currency
)

SELECT false AS is_consolidated, * FROM own
UNION ALL
SELECT true, reporting_currency, sum(translated(gross, rate)), sum(translated(ceded, rate))
FROM own JOIN stored.rates ON rates.currency IS NOT DISTINCT FROM own.currency
GROUP BY reporting_currency
ORDER BY ALL

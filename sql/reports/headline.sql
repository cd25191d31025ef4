-- One row per currency, after one for all of them where there is a reporting currency.
WITH own AS (
    SELECT
        currency,
        coalesce(sum(COLUMNS(['policies', 'covers'])), 0)::BIGINT,
        coalesce(sum(reserve), 0) AS reserve,
        coalesce(sum(ceded_reserve), 0) AS ceded,
        total(opening_reserve) AS opening_reserve,
        total(gpv_reserve) AS gpv_reserve,
        total(opening_gpv_reserve) AS opening_gpv_reserve
    FROM both_dates
    GROUP BY currency
)

SELECT false AS is_consolidated, * FROM own
UNION ALL BY NAME
SELECT
    true AS is_consolidated,
    reporting_currency AS currency,
    sum(COLUMNS(['policies', 'covers']))::BIGINT,
    sum(translated(COLUMNS(['reserve', 'ceded', 'gpv_reserve']), rate)),
    sum(translated(COLUMNS(['opening_reserve', 'opening_gpv_reserve']), opening_rate))
FROM own JOIN stored.rates ON rates.currency IS NOT DISTINCT FROM own.currency AND counts(run_id)
GROUP BY reporting_currency
ORDER BY is_consolidated DESC, currency

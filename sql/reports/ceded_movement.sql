-- One row per currency and product with a ceded reserve at either date.
WITH ends AS (
    SELECT
        currency, product, coalesce(sum(opening_ceded_reserve), 0) AS opening,
        coalesce(sum(ceded_reserve), 0) AS closing
    FROM both_dates
    GROUP BY ALL
)

SELECT currency, product, opening, closing - opening AS change, closing
FROM ends
WHERE opening <> 0 OR closing <> 0
ORDER BY ALL

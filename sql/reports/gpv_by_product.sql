-- One row per currency and product, and then a memo of the total under another floor.
WITH products AS (
    SELECT
        currency, product,
        coalesce(sum(covers), 0)::BIGINT AS covers,
        coalesce(sum(reserve), 0) AS reserve,
        total(gpv_reserve) AS gpv_reserve,
        total(opening_gpv_reserve) AS opening_gpv_reserve,
        sum(gpv_unfloored) AS unfloored
    FROM both_dates
    GROUP BY currency, product
)

SELECT
    currency, product, 'product' AS kind, covers, reserve, gpv_reserve, opening_gpv_reserve,
    greatest(gpv_reserve - reserve, 0) AS shortfall
FROM products
UNION ALL BY NAME
SELECT
    currency, 'With the zero floor by product, not by policy' AS product, 'memo' AS kind,
    sum(greatest(unfloored, 0)) AS gpv_reserve
FROM products
GROUP BY currency
ORDER BY currency, kind DESC, product

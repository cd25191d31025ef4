-- One row per currency and product, and then a memo of the total under another floor.
WITH products AS (
    SELECT
        currency, product,
        coalesce(sum(covers), 0)::BIGINT AS covers,
        coalesce(sum(reserve), 0) AS reserve,
        total(gpv_reserve) AS gpv_reserve,
        total(opening_gpv_reserve) AS opening_gpv_reserve
    FROM both_dates
    GROUP BY currency, product
),
-- Only the floor at zero is undone. A policy that a cash value has lifted stays there.
unfloored AS (
    SELECT currency, sum(CASE WHEN reserve = 0 THEN best_estimate + margin ELSE reserve END) AS unfloored
    FROM gpv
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
FROM unfloored
GROUP BY currency
ORDER BY currency, kind DESC, product

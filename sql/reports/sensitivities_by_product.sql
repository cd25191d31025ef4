-- One row per currency, product, measure and scenario, with the change from the basis as it stands.
SELECT
    currency, product, method, scenario, reserve,
    reserve - first(reserve) OVER (PARTITION BY currency, product, method ORDER BY position) AS change,
    adverse
FROM sensitivities_by_product
WHERE method IN ('held', 'net_premium', 'gpv')
ORDER BY currency, product, method <> 'held', method DESC, position

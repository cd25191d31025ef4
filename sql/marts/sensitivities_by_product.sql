-- One row per currency, product, scenario and method. `adverse` adds up the increases alone.
SELECT currency, product, position, scenario, method, sum(reserve) AS reserve, sum(adverse) AS adverse
FROM scenarios
GROUP BY ALL
ORDER BY ALL

-- One row per currency, scenario and method.
SELECT currency, position, scenario, method, sum(policies)::BIGINT AS policies, sum(reserve) AS reserve
FROM scenarios
GROUP BY ALL
ORDER BY ALL

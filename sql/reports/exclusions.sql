-- One row per currency and reason for not being in force.
SELECT currency, reason, count(*) AS policies, sum(sum_assured) AS sum_assured
FROM excluded
GROUP BY ALL
ORDER BY ALL

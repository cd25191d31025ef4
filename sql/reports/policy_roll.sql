-- One row per currency and line.
SELECT currency, line, sum(policies)::BIGINT AS policies, sum(sum_assured) AS sum_assured
FROM policy_roll
GROUP BY currency, position, line
ORDER BY currency, position

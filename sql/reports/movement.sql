-- One row per currency and line.
SELECT currency, line, sum(amount) AS amount
FROM moved
GROUP BY currency, position, line
ORDER BY currency, position

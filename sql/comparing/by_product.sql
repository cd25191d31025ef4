SELECT
    currency::VARCHAR, product::VARCHAR, count(*) FILTER (outcome = 'differs') AS differing,
    count(*), sum(difference) FILTER (outcome = 'differs') AS net,
    sum(abs(difference)) FILTER (outcome = 'differs') AS gross
FROM pairs
WHERE outcome IN ('agrees', 'differs') AND NOT is_unread
GROUP BY ALL
HAVING differing > 0
ORDER BY 1, gross DESC, 2

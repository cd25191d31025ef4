-- By currency and outcome. Our amount less the difference is theirs, where it could be read.
SELECT
    currency::VARCHAR, CASE WHEN is_unread THEN 'unread' ELSE outcome::VARCHAR END AS line,
    count(*), coalesce(sum(ours), 0), coalesce(sum(theirs), 0)
FROM pairs
GROUP BY ALL
ORDER BY ALL

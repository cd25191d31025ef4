-- By product, how many differing policies agree with each of our other columns.
WITH differing AS (FROM pairs WHERE outcome = 'differs' AND NOT is_unread),

added AS (
    SELECT policy_id, sum(COLUMNS($measures))
    FROM (
        SELECT *, reserve - ceded_reserve AS retained_reserve FROM reserves
        UNION ALL BY NAME
        SELECT policy_id, reserve AS gpv_reserve FROM gpv
    ) SEMI JOIN differing USING (policy_id)
    GROUP BY policy_id
)

SELECT
    product::VARCHAR AS product, count(*) AS differing,
    count_if(abs(COLUMNS($measures) - theirs) <= $tolerance::DECIMAL(18, 2))::BIGINT AS "\0"
FROM differing JOIN added USING (policy_id)
GROUP BY product
ORDER BY differing DESC, product

-- The policies on their side only that we read, and why each has no reserve.
SELECT why, count(DISTINCT policy_id)
FROM (
    SELECT policy_id, 'excluded here (' || reason || ')' AS why FROM excluded
    UNION ALL
    SELECT policy_id, 'rejected here' FROM rejects
) SEMI JOIN (FROM pairs WHERE outcome = 'only_theirs') USING (policy_id)
GROUP BY why
ORDER BY 2 DESC, 1

-- One row per currency whose rows or sums assured do not add up. A run with any is not published.
-- The stored reserves must also be those that were totalled.
SELECT currency
FROM stored.reconciliation
GROUP BY currency
HAVING sum(if(outcome = 'read', rows, -rows)) <> 0
    OR sum(if(outcome = 'read', sum_assured, -sum_assured)) <> 0
UNION ALL
SELECT 'reserves'
WHERE (SELECT count(*) FROM read_parquet($reserves, hive_partitioning = false))
    <> (SELECT coalesce(sum(covers), 0) FROM stored.liabilities)

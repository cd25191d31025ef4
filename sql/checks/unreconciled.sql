-- One row per currency whose rows or sums assured do not add up. A run with any is not published.
SELECT currency
FROM stored.reconciliation
GROUP BY currency
HAVING sum(if(outcome = 'read', rows, -rows)) <> 0
    OR sum(if(outcome = 'read', sum_assured, -sum_assured)) <> 0

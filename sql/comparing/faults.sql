-- Each kind of fault in the file, with its count and its first few rows.
SELECT fault, count(*), min((sheet, line, policy_id), 3)
FROM theirs
WHERE fault IS NOT NULL
GROUP BY fault
ORDER BY 2 DESC, 1

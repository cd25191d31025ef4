-- The policies of which the file gives one cover more than once.
CREATE TABLE repeated AS
SELECT DISTINCT policy_id
FROM theirs SEMI JOIN (FROM pairs WHERE their_rows > 1) USING (policy_id)
GROUP BY policy_id, coverage
HAVING count(*) > 1

-- One row per cover in force. A policy's main cover is the one with no coverage; failing that,
-- one with a net premium reserve, and then the largest.
CREATE VIEW covers AS
WITH main AS (
    SELECT policy_id, arg_min(coverage, (method = 'unearned_premium', -sum_assured, coverage)) AS coverage
    FROM (FROM stored.all_reserves WHERE coverage IS NOT NULL)
    ANTI JOIN (FROM stored.all_reserves WHERE coverage IS NULL) USING (policy_id)
    GROUP BY policy_id
)

SELECT reserves.*, reserves.coverage IS NULL OR main.coverage IS NOT NULL AS is_main
FROM stored.all_reserves AS reserves LEFT JOIN main USING (policy_id, coverage)

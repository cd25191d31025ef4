-- One row per cover in force. A policy's main cover is the one with no coverage; failing that,
-- one with a net premium reserve, and then the largest.
CREATE VIEW covers AS
WITH main AS (
    SELECT policy_id, arg_min_null(
        coverage, (coverage IS NOT NULL, method = 'unearned_premium', -sum_assured, coverage)
    ) AS coverage
    FROM stored.reserves
    GROUP BY policy_id
)

SELECT reserves.*, reserves.coverage IS NOT DISTINCT FROM main.coverage AS is_main
FROM stored.reserves JOIN main USING (policy_id)

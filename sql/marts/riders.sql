-- One row for each line of `liabilities` that has riders: how many of its covers count no policy.
-- Only its main cover counts a policy. That is the one with no coverage; failing that, one with a
-- net premium reserve, and then the largest.
WITH
named AS (FROM stored.reserves WHERE coverage IS NOT NULL),

main AS (
    SELECT policy_id, arg_min(coverage, (method = 'unearned_premium', -sum_assured, coverage)) AS coverage
    FROM named
    ANTI JOIN (FROM stored.reserves WHERE coverage IS NULL) USING (policy_id)
    GROUP BY policy_id
)

SELECT currency, basis, product, plan, issue_year, method, count(*) AS riders
FROM named ANTI JOIN main USING (policy_id, coverage)
GROUP BY ALL

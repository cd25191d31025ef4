-- One row per valid input row that is not in force.
SELECT
    run_id, policy_id, valuation_date, exclusion AS reason,
    product, plan, currency, sum_assured, exit_date, file, line
FROM stored.policies
WHERE exclusion IS NOT NULL

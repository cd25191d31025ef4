-- One row per valid input row that is not in force, or is valued elsewhere.
SELECT
    run_id, policy_id, valuation_date, exclusion AS reason,
    product, plan, currency, sum_assured, exit_date, file, line, coverage
FROM stored.policies
WHERE exclusion IS NOT NULL

-- One row per basis, insured status and duration, with D = 1 at issue.
SELECT
    run_id, valuation_date, basis, status_id,
    lives, sex, issue_age, sex_2, issue_age_2, mortality_multiple,
    duration, q, pay, claim, D, N, M, instalments
FROM stored.statuses JOIN stored.commutation USING (run_id, valuation_date, status_id)

-- One row per policy held at either date or in between, with a column for each line.
-- The lines are stored as whole cents, which are quicker to write.
SELECT
    run_id, valuation_date, policy_id, coverage, currency, product, event,
    (COLUMNS(* EXCLUDE (run_id, valuation_date, policy_id, coverage, currency, product, event))
        ::DECIMAL(19, 0) * 0.01)::DECIMAL(18, 2)
FROM stored.policy_movement

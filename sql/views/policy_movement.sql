-- One row per policy held at either date or in between, with a column for each line.
SELECT
    run_id, valuation_date, policy_id, coverage, currency, product, event,
    as_money(COLUMNS(* EXCLUDE (run_id, valuation_date, policy_id, coverage, currency, product, event)))
FROM stored.policy_movement

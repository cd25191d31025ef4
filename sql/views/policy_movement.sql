-- One row per policy held at either date or in between, with a column for each line.
SELECT
    run_id, valuation_date, policy_id, coverage, currency, product, event,
    as_money(COLUMNS(* EXCLUDE (
        run_id, valuation_date, policy_id, coverage, currency, product, event, bonuses_declared,
        change_in_funds
    ))),
    as_money(coalesce(COLUMNS(['bonuses_declared', 'change_in_funds']), 0))
FROM stored.policy_movement

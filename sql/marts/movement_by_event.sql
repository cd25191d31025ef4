-- One row per currency, product and event, with a column for each line.
SELECT currency, product, event, count(*) AS policies,
    sum(COLUMNS(* EXCLUDE (run_id, valuation_date, policy_id, coverage, currency, product, event)))
FROM stored.policy_movement
GROUP BY currency, product, event
ORDER BY ALL

-- Before format 4 a run had no provisions but its reserves.
WITH reserves_held AS (
    SELECT
        run_id, valuation_date, currency, product, method, reserve AS gross, ceded_reserve AS ceded,
        'net_premium' AS measure
    FROM stored.liabilities
    WHERE is_upgraded(run_id) AND NOT list_contains(upgraded_gpv_runs(), run_id)
    UNION ALL BY NAME
    SELECT * EXCLUDE (asset), asset AS ceded, 'gpv' AS measure
    FROM stored.gpv_before_treaties WHERE list_contains(upgraded_gpv_runs(), run_id)
)

FROM written
UNION ALL BY NAME
SELECT
    run_id, valuation_date, currency, product,
    CASE WHEN method = 'unearned_premium' THEN 'unearned_premium' ELSE 'policy_reserve' END AS kind,
    sum(gross) AS gross, sum(ceded) AS ceded, 'valued' AS source, measure
FROM reserves_held
GROUP BY run_id, valuation_date, currency, product, kind, measure

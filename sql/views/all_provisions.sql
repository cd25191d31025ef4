-- One row per currency, product and kind. A run before store format 4 has only its reserves.
WITH amounts AS (
    SELECT
        run_id, valuation_date, currency, product, method, reserve AS gross, ceded_reserve AS ceded,
        'net_premium' AS measure
    FROM stored.liabilities
    WHERE is_before_format_4(run_id) AND NOT holds_gpv(run_id)
    UNION ALL BY NAME
    SELECT * EXCLUDE (asset), asset AS ceded, 'gpv' AS measure
    FROM stored.all_earlier_gpv WHERE holds_gpv(run_id)
)

SELECT run_id, valuation_date, currency, product, kind, gross, ceded, source, measure
FROM stored.provisions
UNION ALL
SELECT
    run_id, valuation_date, currency, product,
    CASE WHEN method = 'unearned_premium' THEN 'unearned_premium' ELSE 'policy_reserve' END AS kind,
    sum(gross), sum(ceded), 'valued', measure
FROM amounts
GROUP BY run_id, valuation_date, currency, product, kind, measure

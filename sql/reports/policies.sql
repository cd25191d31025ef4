-- One row per cover in force. What is ceded is on the measure that is held.
SELECT
    held.currency, held.policy_id, held.coverage, held.product, basis, sum_assured, held.reserve,
    CASE WHEN getvariable('leads_with_gpv') THEN coalesce(asset, 0) ELSE ceded_reserve END AS ceded,
    gpv.reserve AS gpv_reserve
FROM reserves AS held
LEFT JOIN gpv ON gpv.policy_id = held.policy_id AND gpv.coverage IS NOT DISTINCT FROM held.coverage
LEFT JOIN reinsurance
    ON reinsurance.policy_id = held.policy_id AND reinsurance.coverage IS NOT DISTINCT FROM held.coverage
ORDER BY ALL

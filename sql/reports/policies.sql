-- One row per cover in force.
SELECT
    held.currency, held.policy_id, held.coverage, held.product, basis, sum_assured, held.reserve,
    ceded_reserve AS ceded, gpv.reserve AS gpv_reserve
FROM reserves AS held LEFT JOIN gpv
    ON gpv.policy_id = held.policy_id AND gpv.coverage IS NOT DISTINCT FROM held.coverage
ORDER BY ALL

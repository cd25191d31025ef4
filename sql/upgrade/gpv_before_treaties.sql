-- One row per cover of a run before format 4. Its reinsurance asset was not kept: it is the cover's
-- share of its gross premium reserve.
SELECT
    gpv.run_id, gpv.valuation_date, gpv.currency, gpv.product, method, ceded_share,
    gpv.reserve AS gross, as_money(round((gpv.reserve * 100)::DOUBLE * ceded_share)::BIGINT) AS asset
FROM (FROM stored.gpv WHERE is_upgraded(run_id)) AS gpv
JOIN (FROM stored.reserves WHERE is_upgraded(run_id)) AS reserves
    ON reserves.run_id = gpv.run_id
    AND reserves.policy_id = gpv.policy_id
    AND reserves.coverage IS NOT DISTINCT FROM gpv.coverage

-- One row per currency, product and treaty. Before store format 4 there were no treaties, and the
-- asset was not kept: it is each cover's share of its gross premium reserve.
CREATE VIEW stored.all_ceded AS
SELECT run_id, valuation_date, currency, product, treaty, covers, gross, asset
FROM stored.reinsurance_totals
UNION ALL
SELECT
    gpv.run_id, gpv.valuation_date, gpv.currency, gpv.product, NULL, count(*), sum(gpv.reserve),
    sum(as_money(round(gpv.reserve::DOUBLE * 100 * ceded_share)::BIGINT))
FROM stored.gpv
JOIN stored.reserves
    ON reserves.run_id = gpv.run_id
    AND reserves.policy_id = gpv.policy_id
    AND reserves.coverage IS NOT DISTINCT FROM gpv.coverage
WHERE ceded_share > 0 AND gpv.run_id IN (SELECT run_id FROM stored.run WHERE format_version < 4)
GROUP BY ALL

-- One row per currency, product and treaty, of the covers that are ceded.
SELECT run_id, valuation_date, currency, product, treaty, covers, gross, asset
FROM stored.reinsurance_totals
UNION ALL
SELECT run_id, valuation_date, currency, product, NULL, count(*), sum(gross), sum(asset)
FROM stored.all_earlier_gpv
WHERE ceded_share > 0
GROUP BY ALL

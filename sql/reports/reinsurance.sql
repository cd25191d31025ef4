-- One row per currency and treaty: the gross premium reserve, and the asset at both dates. Covers
-- with no treaty make the last row, so that the total is the whole reserve.
WITH amounts AS (
    SELECT currency, treaty, covers, gross, asset FROM stored.reinsurance_totals WHERE counts(run_id)
    UNION ALL
    SELECT currency, NULL, -covers, -gross, 0 FROM stored.reinsurance_totals WHERE counts(run_id)
    UNION ALL
    SELECT currency, NULL, covers, reserve, 0 FROM stored.gpv_totals WHERE counts(run_id)
    UNION ALL BY NAME
    SELECT currency, treaty, asset AS opening_asset FROM stored.reinsurance_totals WHERE NOT counts(run_id)
),

known AS (SELECT count(*) > 0 AS has_opening FROM stored.gpv_totals WHERE NOT counts(run_id))

SELECT
    currency, treaty, coalesce(sum(covers), 0)::BIGINT AS covers,
    coalesce(sum(gross), 0) AS gross, coalesce(sum(asset), 0) AS ceded,
    coalesce(sum(gross - asset), 0) AS net,
    CASE WHEN has_opening THEN coalesce(sum(opening_asset), 0) END AS opening_ceded,
    ceded - opening_ceded AS change_in_ceded
FROM amounts, known
GROUP BY currency, treaty, has_opening
ORDER BY currency, treaty NULLS LAST

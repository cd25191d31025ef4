-- One row per currency. The present values leave out unearned premiums and the funds themselves.
-- Each of those is null where no cover is held so.
WITH
totals AS (
    SELECT
        currency, coalesce(sum(COLUMNS('^pv_')), 0), sum(best_estimate) AS best_estimate,
        sum(margin) AS margin, sum(floor_excess) AS added_by_floors, sum(reserve) AS gpv
    FROM stored.gpv_totals
    WHERE counts(run_id)
    GROUP BY currency
),

not_projected AS (
    SELECT covers.currency, sum(best_estimate) AS unearned_premium
    FROM (FROM gpv WHERE pv_premiums IS NULL) AS covers
    JOIN (FROM reserves WHERE method = 'unearned_premium') AS held
        ON held.policy_id = covers.policy_id AND held.coverage IS NOT DISTINCT FROM covers.coverage
    GROUP BY covers.currency
),

funds AS (SELECT currency, sum(basic_reserve) AS fund FROM liabilities WHERE method = 'fund' GROUP BY ALL)

SELECT
    totals.currency, COLUMNS('^pv_'), unearned_premium, fund, best_estimate, margin, added_by_floors,
    gpv
FROM totals
LEFT JOIN not_projected ON not_projected.currency IS NOT DISTINCT FROM totals.currency
LEFT JOIN funds ON funds.currency IS NOT DISTINCT FROM totals.currency

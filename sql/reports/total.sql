-- One row per currency shown and kind, beside the opening date's.
SELECT
    currency, kind,
    coalesce(sum(gross) FILTER (is_now), 0) AS gross,
    coalesce(sum(ceded) FILTER (is_now), 0) AS ceded,
    coalesce(sum(gross - ceded) FILTER (is_now), 0) AS net,
    total(CASE WHEN NOT is_now THEN gross END) AS gross_at_opening,
    total(CASE WHEN NOT is_now THEN gross - ceded END) AS net_at_opening
FROM provisions_at_both_dates
GROUP BY currency, kind
ORDER BY currency, list_position(kinds(), kind), kind

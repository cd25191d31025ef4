-- One row per currency, entry, product, plan and issue year.
SELECT
    currency, entry, product, plan, issue_year, count(*) AS covers,
    sum(COLUMNS('^pv_|^(best_estimate|margin|floor_excess|reserve)$'))
FROM stored.gpv
GROUP BY ALL
ORDER BY ALL

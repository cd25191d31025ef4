-- One row per currency, product and treaty. `gross` is the gross premium reserve of those covers.
SELECT
    currency, product, treaty, count(*) AS covers, sum(gross) AS gross,
    sum(COLUMNS('^pv_|^(best_estimate|asset)$'))
FROM stored.reinsurance
GROUP BY ALL
ORDER BY ALL

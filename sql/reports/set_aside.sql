-- One row per currency and reason for being valued elsewhere. Claims not yet paid have no reason.
SELECT
    CASE WHEN basis IS NULL THEN exclusion END AS reason,
    currency, count(*) AS rows, coalesce(sum(sum_assured), 0) AS sum_assured
FROM policies
WHERE basis IS NULL OR (status = 'claim_pending' AND (exit_date <= valuation_date) IS NOT false)
GROUP BY ALL
ORDER BY ALL

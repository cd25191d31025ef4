-- One row per currency and value of a column of the portfolio.
WITH labelled AS (
    SELECT policy_id, coverage, COLUMNS(lambda name: name = getvariable('grouped_by')) AS label
    FROM policies
)

SELECT
    currency,
    label,
    count(*) AS policies,
    sum(sum_assured) AS sum_assured,
    sum(reserve) AS reserve,
    sum(ceded_reserve) AS ceded,
    sum(reserve - ceded_reserve) AS net
FROM reserves JOIN labelled
    ON reserves.policy_id = labelled.policy_id
    AND reserves.coverage IS NOT DISTINCT FROM labelled.coverage
GROUP BY ALL
ORDER BY ALL

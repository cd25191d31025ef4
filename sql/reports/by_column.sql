-- One row per currency and value of a column of the portfolio.
WITH
labelled AS (
    SELECT
        run_id, policy_id, COLUMNS(lambda name: name = getvariable('grouped_by')) AS label,
        -- In a run whose reserves name no cover, a column `coverage` can only be the user's own.
        CASE WHEN run_id IN (SELECT run_id FROM stored.reserves WHERE coverage IS NOT NULL)
            THEN coverage END AS cover
    FROM stored.policies
    WHERE exclusion IS NULL
),

amounts AS (
    SELECT run_id, policy_id, coverage, currency, sum_assured, reserve, ceded_reserve
    FROM stored.reserves WHERE counts(run_id)
    UNION ALL BY NAME
    SELECT run_id, policy_id, coverage, currency, reserve AS opening_reserve
    FROM stored.reserves WHERE NOT counts(run_id)
    UNION ALL BY NAME
    SELECT
        run_id, policy_id, coverage, currency,
        CASE WHEN counts(run_id) THEN reserve END AS gpv_reserve,
        CASE WHEN NOT counts(run_id) THEN reserve END AS opening_gpv_reserve
    FROM stored.gpv
)

SELECT
    currency,
    label,
    -- A policy whose covers have different values counts under each.
    CASE WHEN getvariable('has_riders')
        THEN count(DISTINCT amounts.policy_id) FILTER (reserve IS NOT NULL AND getvariable('has_riders'))
        ELSE count(reserve)
    END AS policies,
    coalesce(sum(sum_assured), 0) AS sum_assured,
    coalesce(sum(reserve), 0) AS reserve,
    coalesce(sum(ceded_reserve), 0) AS ceded,
    coalesce(sum(reserve - ceded_reserve), 0) AS net,
    total(opening_reserve) AS opening_reserve,
    total(gpv_reserve) AS gpv_reserve,
    total(opening_gpv_reserve) AS opening_gpv_reserve,
    count(reserve) AS covers
FROM amounts JOIN labelled
    ON amounts.run_id = labelled.run_id
    AND amounts.policy_id = labelled.policy_id
    AND coverage IS NOT DISTINCT FROM cover
GROUP BY currency, label
ORDER BY ALL

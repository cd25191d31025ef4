-- One row per cover in force and year, from 0 to the end of cover: unfloored terminal reserves.
-- Premiums, allowances and the value of benefits that are not level come from the run. Only the
-- step from them to a year's reserve is stated here, and the tests hold it to the formulas.
WITH
years AS (
    SELECT
        reserves.policy_id, reserves.coverage, reserves.sum_assured::DOUBLE AS sum_assured,
        -- The rate is kept with the reserves for premium scales.
        coalesce(gross_rate, gross_premium / reserves.sum_assured::DOUBLE, loaded_premium) AS gross_rate,
        factors.*,
        unnest(range(last_year + 1))::INTEGER AS year
    FROM stored.reserves AS reserves
    JOIN stored.factors AS factors USING (run_id, class_id)
    LEFT JOIN stored.policies
        ON policies.run_id = reserves.run_id
        AND policies.policy_id = reserves.policy_id
        AND policies.coverage IS NOT DISTINCT FROM reserves.coverage
),

scheduled AS (
    SELECT
        run_id, policy_id, class_id, year,
        list_sum(list_sort(list(weight * scheduled))) AS scheduled,
        list_sum(list_sort(list(weight * outgo))) AS outgo
    FROM (SELECT DISTINCT run_id, policy_id, class_id FROM stored.reserves)
    JOIN stored.legs USING (run_id, class_id)
    JOIN stored.streams USING (run_id, stream_id)
    GROUP BY ALL
),

looked_up AS (
    SELECT
        years.*, q, pay, D AS D_t, commutation.N AS N_t, commutation.M AS M_t,
        coalesce(scheduled.scheduled, 0) AS scheduled,
        level_death * claim + coalesce(outgo, 0) AS outgo
    FROM years
    LEFT JOIN scheduled USING (run_id, policy_id, class_id, year)
    JOIN (FROM stored.commutation UNION ALL BY NAME FROM stored.own_commutation) AS commutation
        ON commutation.run_id = years.run_id
        AND commutation.status_id = years.status_id
        AND commutation.duration = least(years.year, horizon)
),

grown AS (
    SELECT *, coalesce(product((1 + interest) / (1 - q)) OVER earlier_years, 1) AS growth
    FROM looked_up
    WINDOW earlier_years AS (
        PARTITION BY run_id, valuation_date, policy_id, coverage ORDER BY year
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),

per_unit AS (
    SELECT
        *,
        scheduled + CASE
            WHEN year >= n THEN level_maturity
            WHEN D_t = 0 THEN level_death
            ELSE (level_death * (M_t - M_n) + level_maturity * D_n) / D_t
        END - net_premium * CASE WHEN year < m AND D_t > 0 THEN (N_t - N_m) / D_t ELSE 0 END AS net_level,
        CASE WHEN D_t > 0 AND has_fund THEN (N_issue - greatest(N_t, N_m)) / D_t END AS premiums_grown,
        coalesce(sum(D_t * outgo) OVER earlier_years, 0) / D_t AS benefits_grown,
        growth * coalesce(
            sum((CASE WHEN year < m THEN net_premium * pay ELSE 0 END - outgo) / growth) OVER earlier_years, 0
        ) AS recursion
    FROM grown
    WINDOW earlier_years AS (
        PARTITION BY run_id, valuation_date, policy_id, coverage ORDER BY year
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),

-- A fund shared among almost no survivors outgrows any decimal, and is then null.
amounts AS (
    SELECT
        run_id, policy_id, valuation_date, year, coverage,
        try_cast(
            sum_assured * (net_level - outstanding(COLUMNS(methods()), gross_rate, year, D_t, N_t))
            AS DECIMAL(18, 2)
        ),
        try_cast(sum_assured * (net_premium * premiums_grown - benefits_grown) AS DECIMAL(18, 2))
            AS retrospective,
        try_cast(CASE WHEN premiums_grown IS NOT NULL THEN sum_assured * recursion END AS DECIMAL(18, 2))
            AS fackler,
        try_cast(sum_assured * (gross_rate * premiums_grown - benefits_grown) AS DECIMAL(18, 2))
            AS gross_premium_fund
    FROM per_unit
)

FROM amounts

-- One row per policy in force and year, from 0 to the end of cover: unfloored terminal reserves.
-- Premiums and allowances come from the run's cells. Only the step from them to a year's reserve
-- is stated here, and the tests hold it to the formulas in valuation/actuarial.
WITH
years AS (
    SELECT
        reserves.policy_id,
        reserves.sum_assured::DOUBLE AS sum_assured,
        reserves.gross_rate,
        cells.*,
        cells.plan <> 'pure_endowment' AS pays_on_death,
        cells.plan IN ('endowment', 'pure_endowment') AS pays_on_survival,
        unnest(range(CASE WHEN cells.plan = 'whole_life' THEN horizon ELSE n END + 1))::INTEGER AS year
    FROM stored.reserves JOIN stored.cells USING (run_id, cell_id)
),

looked_up AS (
    SELECT years.*, q, pay, claim, D AS D_t, commutation.N AS N_t, commutation.M AS M_t
    FROM years JOIN stored.commutation
        ON commutation.run_id = years.run_id
        AND commutation.status_id = years.status_id
        AND commutation.duration = least(year, horizon)
),

grown AS (
    SELECT *, coalesce(product((1 + interest) / (1 - q)) OVER earlier_years, 1) AS growth
    FROM looked_up
    WINDOW earlier_years AS (
        PARTITION BY run_id, valuation_date, policy_id ORDER BY year
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),

per_unit AS (
    SELECT
        *,
        CASE
            WHEN year >= n THEN pays_on_survival::DOUBLE
            WHEN D_t = 0 THEN pays_on_death::DOUBLE
            ELSE (CASE WHEN pays_on_death THEN M_t - M_n ELSE 0 END + CASE WHEN pays_on_survival THEN D_n ELSE 0 END) / D_t
        END - net_premium * CASE WHEN year < m AND D_t > 0 THEN (N_t - N_m) / D_t ELSE 0 END AS net_level,
        CASE WHEN D_t > 0 AND m > 0 THEN (N_issue - greatest(N_t, N_m)) / D_t END AS premiums_grown,
        CASE WHEN pays_on_death THEN (M_issue - M_t) / D_t ELSE 0 END AS claims_grown,
        growth * coalesce(
            sum((CASE WHEN year < m THEN net_premium * pay ELSE 0 END - CASE WHEN pays_on_death THEN claim ELSE 0 END) / growth)
                OVER earlier_years,
            0
        ) AS recursion
    FROM grown
    WINDOW earlier_years AS (
        PARTITION BY run_id, valuation_date, policy_id ORDER BY year
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),

amounts AS (
    SELECT
        run_id, policy_id, valuation_date, year, sum_assured,
        net_level AS net,
        net_level - outstanding(
            zillmer_allowance + CASE WHEN zillmer_per_gross > 0 THEN zillmer_per_gross * gross_rate ELSE 0 END,
            zillmer_years, N_zillmer_years, year, D_t, N_t, N_issue
        ) AS zillmer,
        net_level - outstanding(
            illinois_allowance, illinois_years, N_illinois_years, year, D_t, N_t, N_issue
        ) AS illinois,
        net_level - outstanding(
            new_jersey_allowance, new_jersey_years, N_new_jersey_years, year, D_t, N_t, N_issue
        ) AS new_jersey,
        net_level - outstanding(fpt_allowance, m, N_m, year, D_t, N_t, N_issue) AS fpt,
        net_level - outstanding(crvm_allowance, m, N_m, year, D_t, N_t, N_issue) AS crvm,
        net_premium * premiums_grown - claims_grown AS retrospective,
        CASE WHEN premiums_grown IS NULL THEN NULL ELSE recursion END AS fackler,
        gross_rate * premiums_grown - claims_grown AS gross_premium_fund
    FROM per_unit
)

-- A fund shared among almost no survivors outgrows any decimal, and is then null.
SELECT
    run_id, policy_id, valuation_date, year,
    try_cast(
        sum_assured * COLUMNS(* EXCLUDE (run_id, policy_id, valuation_date, year, sum_assured))
        AS DECIMAL(18, 2)
    )
FROM amounts

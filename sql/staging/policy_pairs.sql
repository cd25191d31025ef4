-- One row per policy that was in force at the opening date, or has been since:
-- its record then (the old_ columns) beside its record now.
WITH
records AS NOT MATERIALIZED (
    SELECT
        run_id, policy_id, currency, product, basis, plan, issue_date, birth_date, issue_age, sex,
        sum_assured, term, premium_term, premium_frequency, gross_premium, lives, sex_2,
        birth_date_2, issue_age_2, status, mortality_multiple, exit_date, exclusion
    FROM stored.policies
),

held AS NOT MATERIALIZED (
    SELECT run_id, policy_id, reserve, unfloored FROM stored.reserves
),

opening AS (
    SELECT COLUMNS(* EXCLUDE (run_id, exit_date, exclusion)) AS "old_\0"
    FROM records JOIN held USING (run_id, policy_id)
    WHERE run_id = $opening_run
),

closing AS (
    SELECT * EXCLUDE (run_id)
    FROM (FROM records WHERE run_id = $closing_run)
    LEFT JOIN (FROM held WHERE run_id = $closing_run) USING (run_id, policy_id)
),

paired AS (
    SELECT
        *,
        old_policy_id IS NOT NULL AS was_held,
        policy_id IS NULL AND old_policy_id IN (
            SELECT policy_id FROM stored.rejected_rows
            WHERE run_id = $closing_run AND policy_id IS NOT NULL
        ) AS rejected
    FROM opening FULL JOIN closing ON old_policy_id = policy_id
),

-- Many extracts drop a policy when its term ends. That is an exit, not a disappearance.
completed AS (
    SELECT * REPLACE (
        if(ran_out, old_basis, basis) AS basis,
        if(ran_out, if(old_plan = 'term', 'expiry', 'maturity'), exclusion) AS exclusion
    )
    FROM (
        SELECT *, policy_id IS NULL AND NOT rejected
            AND coalesce(old_issue_date + to_years(old_term) <= $closing_date, false) AS ran_out
        FROM paired
    )
),

classified AS (
    SELECT
        *,
        reserve IS NOT NULL AS is_held,
        coalesce(exclusion <> 'not_yet_issued', false) AS has_exited,
        -- A policy that changes product or currency leaves one total and joins another.
        was_held AND (has_exited OR (
            is_held AND issue_date <= $opening_date
            AND product IS NOT DISTINCT FROM old_product
            AND currency IS NOT DISTINCT FROM old_currency
        )) AS continues,
        NOT continues AND (is_held OR has_exited) AND issue_date > $opening_date AS new_business
    FROM completed
)

SELECT *, continues OR is_held OR new_business AS rolled
FROM classified
WHERE was_held OR is_held OR new_business

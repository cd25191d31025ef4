-- One row per currency and part. Unearned premiums and funds have no present values. A part that
-- is null is one that the basis does not have.
WITH
funds AS (
    SELECT currency, sum(basic_reserve) AS funds FROM liabilities WHERE method = 'fund' GROUP BY ALL
),

parts AS (
    SELECT
        totals.currency,
        coalesce(sum(pv_death), 0) AS death_benefits,
        CASE WHEN getvariable('has_events') THEN coalesce(sum(pv_event), 0) END AS event_benefits,
        coalesce(sum(pv_survival), 0) AS survival_benefits,
        coalesce(sum(pv_surrender), 0) AS surrender_values,
        coalesce(sum(pv_expenses), 0) AS expenses,
        coalesce(sum(pv_commission), 0) AS commission,
        -coalesce(sum(pv_premiums), 0) AS premiums,
        sum(totals.best_estimate) - coalesce(any_value(funds), 0) - (
            death_benefits + coalesce(event_benefits, 0) + survival_benefits + surrender_values
            + expenses + commission + premiums
        ) AS unearned_premium,
        any_value(funds) AS fund,
        sum(best_estimate) AS best_estimate,
        sum(margin) AS margin,
        sum(floor_excess) AS added_by_floors,
        sum(reserve) AS gpv
    FROM stored.gpv_totals AS totals
    LEFT JOIN funds ON funds.currency IS NOT DISTINCT FROM totals.currency
    WHERE counts(run_id)
    GROUP BY totals.currency
    ORDER BY totals.currency
)

UNPIVOT parts ON COLUMNS(* EXCLUDE (currency)) INTO NAME line VALUE amount

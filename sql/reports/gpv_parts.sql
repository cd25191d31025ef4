-- One row per currency and part. Unearned premiums are held as they are, with no present values.
WITH parts AS (
    SELECT
        currency,
        coalesce(sum(pv_death), 0) AS death_benefits,
        coalesce(sum(pv_survival), 0) AS survival_benefits,
        coalesce(sum(pv_surrender), 0) AS surrender_values,
        coalesce(sum(pv_expenses), 0) AS expenses,
        coalesce(sum(pv_commission), 0) AS commission,
        -coalesce(sum(pv_premiums), 0) AS premiums,
        sum(best_estimate) - coalesce(
            sum(pv_death + pv_survival + pv_surrender + pv_expenses + pv_commission - pv_premiums), 0
        ) AS unearned_premium,
        sum(best_estimate) AS best_estimate,
        sum(margin) AS margin,
        sum(floor_excess) AS added_by_floors,
        sum(reserve) AS gpv
    FROM stored.gpv_totals
    WHERE counts(run_id)
    GROUP BY currency
    ORDER BY currency
)

UNPIVOT parts ON COLUMNS(* EXCLUDE (currency)) INTO NAME line VALUE amount

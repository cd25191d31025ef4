-- One row per currency and product that has bonuses, declared or to come.
SELECT
    currency, product, coalesce(sum(bonus_reserve), 0) AS declared_bonuses,
    total(pv_future_bonus) AS future_bonuses
FROM (
    SELECT currency, product, bonus_reserve FROM liabilities WHERE bonus_reserve <> 0
    UNION ALL BY NAME
    SELECT currency, product, pv_future_bonus FROM stored.gpv_totals
    WHERE counts(run_id) AND pv_future_bonus <> 0
)
GROUP BY currency, product
ORDER BY ALL

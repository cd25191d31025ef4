-- One row per row of `reserves`, where the basis has a [[gpv]].
SELECT * REPLACE (
    coalesce(pv_event, pv_death * 0)::DECIMAL(18, 2) AS pv_event,
    coalesce(pv_future_bonus, pv_death * 0)::DECIMAL(18, 2) AS pv_future_bonus
)
FROM stored.gpv

-- Formats 2 and 3 had no events or bonuses. A cover with no present values keeps its nulls.
SELECT * REPLACE (
    coalesce(pv_event, pv_death * 0)::DECIMAL(18, 2) AS pv_event,
    coalesce(pv_future_bonus, pv_death * 0)::DECIMAL(18, 2) AS pv_future_bonus
)
FROM written

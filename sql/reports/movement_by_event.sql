-- One row per currency, line between the opening and the closing, and event that it has.
WITH lines AS (
    UNPIVOT (SELECT * EXCLUDE (run_id, valuation_date, policies) FROM stored.movement_by_event WHERE counts(run_id))
    ON COLUMNS(* EXCLUDE (currency, product, event)) INTO NAME line VALUE amount
)

SELECT currency, line, event, sum(amount) AS amount
FROM lines JOIN (SELECT DISTINCT line, position FROM movement) USING (line)
WHERE line NOT IN ('opening', 'closing')
GROUP BY currency, position, line, event
HAVING sum(amount) <> 0
ORDER BY currency, position, event

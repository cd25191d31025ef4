-- One row per line of one measure.
SELECT reporting_currency, line, amount
FROM consolidated_movement
WHERE measure = getvariable('measure')
ORDER BY position

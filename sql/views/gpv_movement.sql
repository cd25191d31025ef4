-- One row per currency, product and line, signed so that the lines add up to closing.
FROM stored.gpv_movement

-- One row per row of `reserves`, where the basis has a [[gpv]].
SELECT * EXCLUDE (plan, issue_year, margin_choice) FROM stored.gpv

-- One row per currency, product, grouping, with_margins and month from the date: undiscounted.
SELECT * EXCLUDE (event), event FROM stored.gpv_months

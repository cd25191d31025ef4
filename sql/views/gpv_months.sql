-- One row per currency, product, grouping, with_margins and month from the date: undiscounted.
SELECT * EXCLUDE (event), coalesce(event, 0) AS event FROM stored.gpv_months

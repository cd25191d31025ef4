-- One row per currency, product, grouping, with_margins and month from the date: undiscounted.
SELECT * EXCLUDE (event, charges, fund), event, charges, fund FROM stored.gpv_months

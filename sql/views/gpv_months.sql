-- One row per currency, product, grouping, with_margins and month from the date: undiscounted.
FROM stored.gpv_months

-- One row per currency, product and year from the date: expected, with no margins or discount.
SELECT * EXCLUDE (event), coalesce(event, 0) AS event FROM stored.gpv_cash_flows

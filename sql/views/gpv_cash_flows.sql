-- One row per currency, product and year from the date: expected, with no margins or discount.
SELECT * EXCLUDE (event), event FROM stored.gpv_cash_flows

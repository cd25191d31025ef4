-- One row per currency, product and year from the date: expected, with no margins or discount.
SELECT * EXCLUDE (event, charges), event, charges FROM stored.gpv_cash_flows

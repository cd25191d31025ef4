-- One row per currency and year, with a column for each cash flow.
SELECT currency, year, sum(COLUMNS(* EXCLUDE (valuation_date, currency, product, year)))
FROM gpv_cash_flows
GROUP BY currency, year
ORDER BY currency, year

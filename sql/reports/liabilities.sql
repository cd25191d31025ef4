-- One row per currency, product, plan, issue year and basis.
SELECT
    currency, product, plan, issue_year, basis, policies, sum_assured,
    basic_reserve, deficiency_reserve, cash_value_excess, reserve, ceded_reserve
FROM liabilities
ORDER BY ALL

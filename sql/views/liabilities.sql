-- One row per currency, basis, product, plan and issue year. Store format 1 had no riders.
SELECT * REPLACE (coalesce(covers, policies) AS covers, coalesce(bonus_reserve, 0) AS bonus_reserve)
FROM stored.liabilities

-- One row per currency, basis, product, plan and issue year. Store format 1 had no riders.
SELECT * REPLACE (coalesce(covers, policies) AS covers) FROM stored.liabilities

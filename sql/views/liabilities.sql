-- One row per currency, basis, product, plan and issue year.
SELECT
    * EXCLUDE (ceded_deficiency_reserve, ceded_cash_value_excess, ceded_net_deferred_premium, unfloored)
    REPLACE (coalesce(covers, policies) AS covers)
FROM stored.liabilities

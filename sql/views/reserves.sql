-- One row per cover in force.
SELECT
    run_id, policy_id, valuation_date, basis, method, product, plan, currency, sum_assured,
    policy_year, COLUMNS(first_methods()),
    net_level_premium, first_year_premium, renewal_premium,
    basic_reserve, deficiency_reserve, cash_value_excess, reserve, ceded_reserve,
    net_deferred_premium, COLUMNS(['coverage'] || later_methods())
FROM stored.reserves

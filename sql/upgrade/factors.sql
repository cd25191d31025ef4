-- Formats 1 and 2 called a premium class a cell. Format 1 kept them in `cells`, by plan.
SELECT * EXCLUDE (cell_id) REPLACE (coalesce(class_id, cell_id) AS class_id) FROM written
UNION ALL BY NAME
SELECT
    run_id, valuation_date, cell_id AS class_id, status_id, interest, n, m, horizon, net_premium,
    N_issue, D_n, M_n, N_m,
    CASE WHEN plan = 'whole_life' THEN horizon ELSE n END AS last_year,
    (plan <> 'pure_endowment')::DOUBLE AS level_death,
    (plan IN ('endowment', 'pure_endowment'))::DOUBLE AS level_maturity,
    m > 0 AS has_fund,
    repaid(0, 0, N_issue, N_m) AS net,
    repaid(zillmer_allowance, zillmer_per_gross, N_issue, N_zillmer_years) AS zillmer,
    repaid(illinois_allowance, 0, N_issue, N_illinois_years) AS illinois,
    repaid(new_jersey_allowance, 0, N_issue, N_new_jersey_years) AS new_jersey,
    repaid(fpt_allowance, 0, N_issue, N_m) AS fpt,
    repaid(crvm_allowance, 0, N_issue, N_m) AS crvm
FROM stored.cells

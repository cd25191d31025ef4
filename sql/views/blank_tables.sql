-- The columns that a run may lack, as empty tables: a first run has no movement, and a run in an
-- earlier format has none of what came later. Each is made when it is first needed.
CREATE TABLE blank.movement (
    currency VARCHAR, product VARCHAR, position BIGINT, line VARCHAR, amount DECIMAL(38, 2),
    opening_run_id VARCHAR
);
CREATE TABLE blank.gpv_movement (
    currency VARCHAR, product VARCHAR, position BIGINT, line VARCHAR, amount DECIMAL(38, 2),
    opening_run_id VARCHAR
);
CREATE TABLE blank.policy_roll (
    currency VARCHAR, product VARCHAR, position BIGINT, line VARCHAR, policies BIGINT,
    sum_assured DECIMAL(38, 2)
);
CREATE TABLE blank.vanished (
    policy_id VARCHAR, currency VARCHAR, product VARCHAR, sum_assured DECIMAL(18, 2),
    opening_reserve DECIMAL(18, 2), coverage VARCHAR
);
CREATE TABLE blank.projection (
    policy_id VARCHAR, valuation_date DATE, projection_date DATE, product VARCHAR, currency VARCHAR,
    reserve DECIMAL(18, 2), in_force_probability DOUBLE, expected_reserve DECIMAL(18, 2),
    coverage VARCHAR
);
CREATE TABLE blank.doubts (
    policy_id VARCHAR, kind VARCHAR, currency VARCHAR, product VARCHAR, sum_assured DECIMAL(18, 2),
    reserve DECIMAL(18, 2), coverage VARCHAR
);
CREATE TABLE blank.policies (coverage VARCHAR, term_months INTEGER, paid_up_date DATE);
CREATE TABLE blank.run (what_if VARCHAR);
CREATE TABLE blank.rates (
    currency VARCHAR, reporting_currency VARCHAR, rate DECIMAL(24, 14), opening_rate DECIMAL(24, 14)
);
CREATE TABLE blank.rejects (coverage VARCHAR);
CREATE TABLE blank.statuses (instalments INTEGER);
CREATE TABLE blank.legs (cell_id BIGINT, stream_id BIGINT, weight DOUBLE);
CREATE TABLE blank.streams (stream_id BIGINT, year INTEGER, scheduled DOUBLE, outgo DOUBLE);
CREATE TABLE blank.cells (
    cell_id BIGINT, status_id UINTEGER, plan VARCHAR, n INTEGER, m INTEGER, horizon INTEGER,
    interest DOUBLE, net_premium DOUBLE, N_issue DOUBLE, D_n DOUBLE, M_n DOUBLE, N_m DOUBLE,
    zillmer_allowance DOUBLE, zillmer_per_gross DOUBLE, N_zillmer_years DOUBLE,
    illinois_allowance DOUBLE, N_illinois_years DOUBLE, new_jersey_allowance DOUBLE,
    N_new_jersey_years DOUBLE, fpt_allowance DOUBLE, crvm_allowance DOUBLE
);

-- These take more columns from the lists of methods and of lines, in valuation/store/columns.py.
CREATE TABLE blank.reserves (coverage VARCHAR);
CREATE TABLE blank.liabilities (covers BIGINT, unfloored DECIMAL(38, 2));
CREATE TABLE blank.factors (cell_id BIGINT);
CREATE TABLE blank.policy_movement (
    policy_id VARCHAR, coverage VARCHAR, currency VARCHAR, product VARCHAR, event VARCHAR
);
CREATE TABLE blank.movement_by_event (
    currency VARCHAR, product VARCHAR, event VARCHAR, policies BIGINT
);
CREATE TABLE blank.gpv (
    policy_id VARCHAR, coverage VARCHAR, product VARCHAR, currency VARCHAR, entry VARCHAR,
    plan VARCHAR, issue_year INTEGER
);
CREATE TABLE blank.gpv_totals (
    currency VARCHAR, entry VARCHAR, product VARCHAR, plan VARCHAR, issue_year INTEGER, covers BIGINT
);
CREATE TABLE blank.gpv_cash_flows (currency VARCHAR, product VARCHAR, year INTEGER);

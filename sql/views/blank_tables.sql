-- The columns that a run may lack, as empty tables: a first run has no movement, and a run in an
-- earlier format has none of what came later.
CREATE SCHEMA blank;

CREATE TABLE blank.movement (
    currency VARCHAR, product VARCHAR, position BIGINT, line VARCHAR, amount DECIMAL(38, 2),
    opening_run_id VARCHAR
);
CREATE TABLE blank.policy_roll (
    currency VARCHAR, product VARCHAR, position BIGINT, line VARCHAR, policies BIGINT,
    sum_assured DECIMAL(38, 2)
);
CREATE TABLE blank.vanished (
    policy_id VARCHAR, currency VARCHAR, product VARCHAR, sum_assured DECIMAL(18, 2),
    opening_reserve DECIMAL(18, 2)
);
CREATE TABLE blank.projection (
    policy_id VARCHAR, valuation_date DATE, projection_date DATE, product VARCHAR, currency VARCHAR,
    reserve DECIMAL(18, 2), in_force_probability DOUBLE, expected_reserve DECIMAL(18, 2)
);
CREATE TABLE blank.doubts (
    policy_id VARCHAR, kind VARCHAR, currency VARCHAR, product VARCHAR, sum_assured DECIMAL(18, 2),
    reserve DECIMAL(18, 2)
);

-- The totals of this run and of its opening run, on both measures, with a column for each.
CREATE VIEW both_dates WITH (DEFER_BINDING) AS
SELECT currency, product, plan, issue_year, policies, covers, sum_assured, reserve, ceded_reserve
FROM liabilities
UNION ALL BY NAME
SELECT
    currency, product, plan, issue_year, reserve AS opening_reserve,
    ceded_reserve AS opening_ceded_reserve
FROM stored.liabilities WHERE NOT counts(run_id)
UNION ALL BY NAME
SELECT
    currency, product, plan, issue_year,
    CASE WHEN counts(run_id) THEN reserve END AS gpv_reserve,
    CASE WHEN NOT counts(run_id) THEN reserve END AS opening_gpv_reserve
FROM stored.gpv_totals;

-- A total that is 0 where a group has no rows, and null only if no group has any.
CREATE MACRO total(amount) AS
    coalesce(sum(amount), CASE WHEN sum(count(amount)) OVER () > 0 THEN 0 END);

-- The movement of the measure that is being reported.
CREATE VIEW moved WITH (DEFER_BINDING) AS
FROM movement WHERE getvariable('measure') = 'net_premium'
UNION ALL BY NAME
FROM gpv_movement WHERE getvariable('measure') = 'gpv';

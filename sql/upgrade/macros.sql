-- `upgraded_runs()` lists the runs before format 4, and `upgraded_gpv_runs()` those of them that
-- hold the gross premium reserve. The other queries here read their own table as `written`.
CREATE MACRO is_upgraded(run) AS list_contains(upgraded_runs(), run);

-- A catalogue knows only the old runs that were in its store when it was built.
CREATE MACRO lacks_its_upgrade(manifest) AS
    (manifest ->> 'format_version')::INTEGER < 4 AND NOT is_upgraded(manifest ->> 'run_id');

-- An allowance as `factors` keeps it: what each premium repays of it, until N_k.
CREATE MACRO repaid(allowance, per_gross, N_0, N_k) AS {
    'repayment': CASE WHEN allowance = 0 THEN 0 ELSE allowance / (N_0 - N_k) END,
    'per_gross': CASE WHEN per_gross > 0 THEN per_gross / (N_0 - N_k) ELSE 0 END,
    'N_k': N_k
};

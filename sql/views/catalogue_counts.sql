-- For valuation.duckdb: whether a run is the one that counts for its date.
CREATE MACRO counts(run) AS run IN (SELECT run_id FROM stored.all_runs WHERE is_current)

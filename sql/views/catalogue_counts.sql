-- For valuation.duckdb: whether a run is the one that counts for its date, and what its manifest says.
CREATE MACRO counts(run) AS run IN (SELECT run_id FROM stored.all_runs WHERE is_current);

CREATE MACRO is_before_format_4(run) AS run IN (SELECT run_id FROM stored.run WHERE format_version < 4);

CREATE MACRO holds_gpv(run) AS run IN (
    SELECT content ->> 'run_id' FROM read_text(store_folder() || 'runs/*/manifest.json')
    WHERE (content ->> 'liability') = 'gpv'
);

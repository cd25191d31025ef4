-- For valuation.duckdb: whether a run is the latest for its date.
CREATE MACRO counts(run) AS run IN (
    SELECT arg_max(run_id, (sequence, run_id))
    FROM read_parquet(stored_files('run'), hive_partitioning = false, union_by_name = true)
    GROUP BY valuation_date
)

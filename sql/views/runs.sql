-- One row per published run. `is_current` marks the one that counts for its date.
SELECT *, (sequence, run_id) = max((sequence, run_id)) OVER (PARTITION BY valuation_date) AS is_current
FROM stored.run

-- One row per published run. `is_current` marks the one that counts for its date.
SELECT
    *,
    opening_run_id IS NOT NULL AND opening_run_id NOT IN (
        SELECT run_id FROM stored.all_runs WHERE is_current
    ) AS opening_is_stale
FROM stored.all_runs

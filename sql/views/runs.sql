-- One row per published run. `is_current` marks the one that counts for its date.
-- A run is stale if it rests on one that no longer counts: its opening run or, under IFRS 17, any
-- run of its chain back to the transition.
WITH RECURSIVE measured AS (
    SELECT DISTINCT run_id FROM stored.ifrs17
), rests_on AS (
    SELECT run_id, opening_run_id AS earlier FROM stored.standing WHERE opening_run_id IS NOT NULL
    UNION
    SELECT rests_on.run_id, link.opening_run_id
    FROM rests_on JOIN stored.standing AS link ON link.run_id = rests_on.earlier
    WHERE rests_on.run_id IN (FROM measured) AND link.opening_run_id IN (FROM measured)
)
SELECT
    *,
    run_id IN (
        SELECT run_id FROM rests_on
        WHERE earlier NOT IN (SELECT run_id FROM stored.standing WHERE is_current)
    ) AS opening_is_stale
FROM stored.standing

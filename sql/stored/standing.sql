-- One row per published run. For each date the signed one counts, or else the latest but a what-if.
WITH signed AS (
    SELECT run_id, "by" AS signed_by, "at" AS signed_at
    FROM stored.signatures
    QUALIFY action = 'sign' AND number = max(number) OVER (PARTITION BY run_id)
)

SELECT
    run.* EXCLUDE (what_if),
    what_if IS NULL AND 1 = row_number() OVER (
        PARTITION BY valuation_date
        ORDER BY signed_at IS NULL, what_if IS NOT NULL, sequence DESC, run_id DESC
    ) AS is_current,
    what_if, signed_by, signed_at
FROM stored.run LEFT JOIN signed USING (run_id)

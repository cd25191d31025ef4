-- One row per signature, and per withdrawal of one.
SELECT
    content ->> 'run_id' AS run_id,
    (content ->> 'valuation_date')::DATE AS valuation_date,
    (content ->> 'number')::INTEGER AS number,
    content ->> 'action' AS action,
    content ->> 'by' AS "by",
    content ->> 'reason' AS reason,
    (content ->> 'at')[:19]::TIMESTAMP AS "at"
FROM signature_records()

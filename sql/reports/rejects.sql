-- One row per fault.
SELECT file, line, policy_id, field, value, reason
FROM rejects
ORDER BY ALL

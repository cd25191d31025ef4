-- One row per fault found. A rejected row may have several.
SELECT run_id, valuation_date, file, line, policy_id, field, value, reason, coverage
FROM stored.rejects

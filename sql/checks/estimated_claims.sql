-- The pending claims whose records are too incomplete to give their benefits.
SELECT count(*) FROM stored.claims_pending WHERE is_estimate

-- One row per claim that has been reported and not yet paid.
FROM stored.claims_pending

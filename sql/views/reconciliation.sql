-- One row per currency and outcome: read, valued, excluded or rejected.
FROM stored.reconciliation

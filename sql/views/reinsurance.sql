-- One row per cover that is ceded, where the basis has a [[gpv]].
SELECT * EXCLUDE (gross) FROM stored.reinsurance

-- One row per currency and outcome: read = valued + excluded + rejected.
SELECT currency, outcome, rows, sum_assured
FROM reconciliation
ORDER BY currency, list_position(['read', 'valued', 'excluded', 'rejected'], outcome)

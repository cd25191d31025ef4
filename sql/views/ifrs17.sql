-- One row per group that has a cover at either date, or a new one.
FROM stored.ifrs17

-- One row per accepted input row: the cleaned input, and then the file's other columns.
FROM stored.policies

-- One row per policy held at either date or in between, with a column for each line.
FROM stored.policy_movement

-- One row per currency, product and line: policies and sums assured.
FROM stored.policy_roll

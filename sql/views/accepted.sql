-- One row per check that failed and that the basis accepted.
FROM stored.accepted

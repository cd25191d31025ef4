-- One row per cover in force.
FROM stored.all_reserves

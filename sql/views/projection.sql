-- One row per policy in force and later year-end.
FROM stored.projection

-- One row per basis entry, in words.
FROM stored.bases

-- One row per policy in force, for a book with no riders.
CREATE VIEW covers AS SELECT *, true AS is_main FROM stored.all_reserves

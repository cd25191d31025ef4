-- One row per basis entry, in the order in which they are tried.
SELECT basis, applies_to, description
FROM bases
ORDER BY position

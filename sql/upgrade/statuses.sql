-- Format 1 had only yearly instalments.
SELECT * REPLACE (coalesce(instalments, 1) AS instalments) FROM written

-- Format 3 had no events.
SELECT * REPLACE (coalesce(event, 0) AS event) FROM written

-- For a command: its variables name the runs that count, and hold the records of signatures.
CREATE MACRO counts(run) AS list_contains(getvariable('counting_runs'), run);
CREATE MACRO signature_records() AS TABLE SELECT unnest(getvariable('signature_records')) AS content;

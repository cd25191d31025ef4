-- For a command: its variables name the runs that count, and hold the records of signatures.
CREATE MACRO counts(run) AS list_contains(getvariable('counting_runs'), run);
CREATE MACRO signature_records() AS TABLE SELECT unnest(getvariable('signature_records')) AS content;
CREATE MACRO holds_gpv(run) AS list_contains(getvariable('gpv_runs'), run);
CREATE MACRO is_before_format_4(run) AS
    len(getvariable('earlier_runs')) > 0 AND list_contains(getvariable('earlier_runs'), run);

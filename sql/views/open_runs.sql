-- For a command: the runs that it found when it started, whatever is published meanwhile.
CREATE MACRO stored_files(name) AS
    list_transform(getvariable('run_folders'), lambda folder: folder || '/' || name || '/*.parquet');

CREATE MACRO counts(run) AS list_contains(getvariable('counting_runs'), run);

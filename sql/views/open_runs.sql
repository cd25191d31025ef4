-- For a command: its variables name the folders that hold each table, and the runs that count.
CREATE MACRO stored_files(name) AS list_transform(
    getvariable('folders_' || name), lambda folder: folder || '/' || name || '/*.parquet'
);

CREATE MACRO counts(run) AS list_contains(getvariable('counting_runs'), run);

CREATE MACRO signature_records() AS TABLE SELECT unnest(getvariable('signature_records')) AS content;

-- For valuation.duckdb: every run that is there when a query starts. DuckDB puts its temporary
-- folder beside the open file, which shows where the store is now. Failing that, as when the
-- file is attached from another database, `home` is where it was when the catalogue was built.
CREATE MACRO store_folder() AS
    regexp_replace(
        CASE
            WHEN current_setting('temp_directory') LIKE '%valuation.duckdb.tmp'
                THEN current_setting('temp_directory')[:-21]
            ELSE home()
        END,
        '([*?[])', '[\1]', 'g'
    );

CREATE MACRO stored_files(name) AS store_folder() || 'runs/*/' || name || '/*.parquet';

CREATE MACRO signature_records() AS TABLE
    SELECT content FROM read_text(store_folder() || 'signatures/*.json');

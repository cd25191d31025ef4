-- For valuation.duckdb: every run that is there when a query starts. DuckDB puts its temporary
-- folder beside the open file, which shows where the store is now. Failing that, as when the
-- file is attached from another database, `home` is where it was when the catalogue was built.
CREATE MACRO store_folder() AS
    regexp_replace(
        CASE
            WHEN current_setting('temp_directory') LIKE '%valuation.duckdb.tmp'
                THEN regexp_replace(current_setting('temp_directory'), 'valuation.duckdb.tmp$', '')
            ELSE home()
        END,
        '([*?[])', '[\1]', 'g'
    );

-- Narrow, so that a stray file seldom has to be opened at all.
CREATE MACRO stored_files(name) AS store_folder() || 'runs/*/' || name || CASE name
    WHEN 'projection' THEN '/part-????*[0-9].parquet'
    WHEN 'doubts' THEN '/part-*[0-9s].parquet'
    ELSE '/part-?????.parquet'
END;

-- The end of a path: the run's folder, the table and the file.
CREATE MACRO in_store(path) AS regexp_extract(replace(path, '\', '/'), '[^/]+/[^/]+/[^/]+$');

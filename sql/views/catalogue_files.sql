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

-- Narrow, so that a stray file seldom has to be opened at all.
CREATE MACRO stored_files(name) AS store_folder() || 'runs/*/' || name || CASE name
    WHEN 'projection' THEN '/part-????*[0-9].parquet'
    WHEN 'doubts' THEN '/part-*[0-9s].parquet'
    ELSE '/part-?????.parquet'
END;

-- The end of a path: the run's folder, the table and the file.
CREATE MACRO in_store(path) AS regexp_extract(replace(path, '\', '/'), '[^/]+/[^/]+/[^/]+$');

-- The files that the manifests list for a table, each with its run. Any that is lost is an error,
-- as is one of another size, and a run with no manifest.
CREATE MACRO listed_files(name) AS TABLE
    WITH
    manifests AS (
        SELECT split_part(in_store(filename), '/', 2) AS folder, content::JSON AS content
        FROM read_text(store_folder() || 'runs/*/manifest.json')
    ),
    named AS (
        SELECT content ->> 'run_id' AS run, unnest(json_keys(content, 'files')) AS file FROM manifests
    ),
    sized AS (
        SELECT content ->> 'run_id' AS run, unnest(map_entries((content -> 'stamps')::MAP(VARCHAR, BIGINT[]))) AS stamp
        FROM manifests
    ),
    listed AS (
        SELECT DISTINCT named.run, named.run || '/' || file AS path, stamp.value[1] AS size
        FROM named LEFT JOIN sized ON sized.run = named.run AND stamp.key = file
        WHERE starts_with(file, name || '/part-')
    ),
    found AS (SELECT filename, in_store(filename) AS path, size FROM read_blob(stored_files(name)))
    SELECT
        CASE
            WHEN found.path IS NULL THEN error('The store has lost runs/' || listed.path)
            WHEN found.size <> listed.size THEN error('runs/' || listed.path || ' has changed')
            WHEN split_part(found.path, '/', 1) NOT IN (
                SELECT folder FROM manifests WHERE folder = (content ->> 'run_id')
            )
                THEN error('runs/' || found.path || ' has no manifest of its own')
            WHEN listed.path IS NOT NULL THEN filename
        END AS listed_file
    FROM listed FULL JOIN found ON found.path = listed.path;

CREATE MACRO signature_records() AS TABLE
    WITH records AS (
        SELECT content, (content ->> 'number') = filename[-11:-6]::INTEGER::VARCHAR AS is_sound
        FROM read_text(store_folder() || 'signatures/' || repeat('[0-9]', 6) || '.json')
    ),
    tally AS (
        SELECT
            list(content) AS contents, count(*) FILTER (is_sound) AS found,
            greatest(count(*), max((content ->> 'number')::INTEGER)) AS last
        FROM records
    ),
    expected AS (
        SELECT max(content::INTEGER) AS counted FROM read_text(store_folder() || 'signatures.coun[t]')
    )
    SELECT unnest(CASE
        WHEN found < greatest(last, counted) THEN error('The store has lost the record of a signature')
        ELSE contents
    END) AS content
    FROM tally, expected;

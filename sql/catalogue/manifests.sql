-- For valuation.duckdb: what the manifests and signatures say, as each query starts.

-- The files that the manifests list for a table, each with its run. Any that is lost is an error,
-- as is one of another size, and a run with no manifest.
CREATE OR REPLACE MACRO listed_files(name) AS TABLE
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
            WHEN listed.run IN (SELECT folder FROM manifests WHERE lacks_its_upgrade(content))
                THEN error('runs/' || listed.run || ' is of an earlier release. Rebuild the catalogue')
            WHEN listed.path IS NOT NULL THEN filename
        END AS listed_file
    FROM listed FULL JOIN found ON found.path = listed.path;

CREATE OR REPLACE MACRO signature_records() AS TABLE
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

-- Whether a run is the one that counts for its date.
CREATE OR REPLACE MACRO counts(run) AS run IN (SELECT run_id FROM stored.standing WHERE is_current);

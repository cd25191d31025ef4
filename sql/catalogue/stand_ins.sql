-- For valuation.duckdb, while its views are made. DuckDB reads through a macro for every view that
-- uses it, and the real ones take long. They replace these at the end.
CREATE MACRO listed_files(name) AS TABLE SELECT '' AS listed_file;
CREATE MACRO signature_records() AS TABLE SELECT '' AS content;
CREATE MACRO counts(run) AS true;

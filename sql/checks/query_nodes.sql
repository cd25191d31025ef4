-- From a user's query: whether it failed to parse, its kinds of node, and the table functions,
-- tables and columns that it names. DuckDB walks the tree, which can be deeper than Python's stack.
SELECT DISTINCT
    CASE
        WHEN ends_with(fullkey, '.function.function_name') THEN 'table_function'
        WHEN regexp_matches(fullkey, '\.(column_names|using_columns)\[\d+\]$') THEN 'column'
        WHEN key IN ('type', 'table_name', 'schema_name') OR fullkey = '$.error' THEN key
    END AS kind,
    atom ->> '$'
FROM json_tree(json_serialize_sql(?))
WHERE type IN ('VARCHAR', 'BOOLEAN') AND kind IS NOT NULL

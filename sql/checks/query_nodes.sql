-- From a user's query: whether it failed to parse, its kinds of node, and its table functions.
-- DuckDB walks the tree, which can be deeper than Python's stack.
SELECT DISTINCT
    CASE WHEN key = 'function_name' THEN 'table_function' ELSE key END, atom ->> '$'
FROM json_tree(json_serialize_sql(?))
WHERE type IN ('VARCHAR', 'BOOLEAN')
    AND (key = 'type' OR fullkey = '$.error' OR ends_with(fullkey, '.function.function_name'))

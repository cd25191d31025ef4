-- Format 2 called a premium class a cell.
SELECT * REPLACE (coalesce(class_id, cell_id) AS class_id) FROM written

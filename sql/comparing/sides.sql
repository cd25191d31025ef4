-- Each side of a comparison is rows of: policy_id, coverage, currency, product, amount.
CREATE MACRO run_side(run, source, measure) AS TABLE
SELECT policy_id, coverage, currency, product, COLUMNS([measure]) AS amount
FROM query_table(source)
WHERE run_id = run;

CREATE MACRO file_side(parts, decimal_mark) AS TABLE
SELECT
    policy_id, coverage, currency, NULL::VARCHAR AS product, sheet, line,
    CASE WHEN decimal_mark = '.' THEN "under." ELSE "under," END AS amount,
    coalesce(fault, CASE WHEN amount IS NULL THEN 'has an amount that is not a number' END) AS fault
FROM read_parquet(parts);

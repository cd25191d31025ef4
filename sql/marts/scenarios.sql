-- Totals by currency, product, scenario and method, which a run's two sensitivity tables add up.
-- `held` is the measure that is held. The net premium reserve has its own name only if it is not.
CREATE TABLE scenarios AS
WITH base AS (
    SELECT currency, product, covers, COLUMNS(methods()), reserve AS net_premium
    FROM stored.liabilities
),

by_method AS (
    SELECT
        0 AS position, 'base' AS scenario, currency, product, covers AS policies, method, reserve,
        0::DECIMAL(38, 2) AS adverse
    FROM (UNPIVOT base ON COLUMNS(* EXCLUDE (currency, product, covers)) INTO NAME method VALUE reserve)
    UNION ALL
    SELECT 0, 'base', currency, product, covers, 'gpv', reserve, 0 FROM stored.gpv_totals
    UNION ALL BY NAME
    FROM read_parquet($files, hive_partitioning = false, union_by_name = true)
)

SELECT * REPLACE ('held' AS method) FROM by_method WHERE method = $measure
UNION ALL
FROM by_method WHERE method <> 'net_premium' OR $measure = 'gpv'

-- One row per currency, scenario and method. `held` is the reserve that the basis holds,
-- and `gpv` the gross premium reserve.
WITH
base AS (SELECT currency, covers, COLUMNS(methods()), reserve AS held FROM stored.liabilities),

totals AS (
    SELECT 0 AS position, 'base' AS scenario, currency, covers AS policies, method, reserve
    FROM (UNPIVOT base ON COLUMNS(* EXCLUDE (currency, covers)) INTO NAME method VALUE reserve)
    UNION ALL
    SELECT 0, 'base', currency, covers, 'gpv', reserve FROM stored.gpv_totals
    UNION ALL BY NAME
    FROM read_parquet($files, hive_partitioning = false, union_by_name = true)
)

SELECT currency, position, scenario, method, sum(policies)::BIGINT AS policies, sum(reserve) AS reserve
FROM totals
GROUP BY ALL
ORDER BY ALL

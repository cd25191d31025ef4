-- One row per currency, scenario and method. `held` is the reserve that the basis holds.
WITH totals AS (
    SELECT
        0 AS position, 'base' AS scenario, currency, policies,
        net, zillmer, illinois, new_jersey, fpt, crvm, reserve AS held
    FROM stored.liabilities
    UNION ALL BY NAME
    FROM read_parquet($files, hive_partitioning = false)
)

SELECT currency, position, scenario, method, sum(policies)::BIGINT AS policies, sum(reserve) AS reserve
FROM (
    UNPIVOT totals ON net, zillmer, illinois, new_jersey, fpt, crvm, held
    INTO NAME method VALUE reserve
)
GROUP BY ALL
ORDER BY ALL

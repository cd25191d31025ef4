-- One row per currency and method, beside the net level reserve of the same policies.
WITH by_method AS (
    UNPIVOT (SELECT currency, covers, net AS net_level, COLUMNS(methods()) FROM liabilities)
    ON COLUMNS(* EXCLUDE (currency, covers, net_level))
    INTO NAME method VALUE reserve
)

SELECT
    currency,
    method,
    sum(covers)::BIGINT AS policies,
    sum(reserve) AS reserve,
    sum(net_level) AS net_level_reserve,
    sum(net_level - reserve) AS released
FROM by_method
WHERE list_contains(getvariable('methods'), method)
GROUP BY currency, method
ORDER BY currency, list_position(methods(), method)

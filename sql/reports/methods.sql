-- One row per currency and method, beside the net level reserve of the same policies.
WITH by_method AS (
    UNPIVOT (
        SELECT currency, policies, net AS net_level, net, zillmer, illinois, new_jersey, fpt, crvm
        FROM liabilities
    )
    ON net, zillmer, illinois, new_jersey, fpt, crvm
    INTO NAME method VALUE reserve
)

SELECT
    currency,
    method,
    sum(policies)::BIGINT AS policies,
    sum(reserve) AS reserve,
    sum(net_level) AS net_level_reserve,
    sum(net_level - reserve) AS released
FROM by_method
GROUP BY currency, method
ORDER BY currency, list_position(['net', 'zillmer', 'illinois', 'new_jersey', 'fpt', 'crvm'], method)

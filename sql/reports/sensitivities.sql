-- One row per currency, method and scenario, with the change from the basis as it stands.
SELECT
    currency,
    method,
    scenario,
    policies,
    reserve,
    reserve - first(reserve) OVER (PARTITION BY currency, method ORDER BY position) AS change
FROM sensitivities
WHERE list_contains(getvariable('methods'), method) OR NOT list_contains(methods(), method)
ORDER BY
    currency,
    list_position(['held', 'net_premium', 'gpv'] || methods(), method),
    position

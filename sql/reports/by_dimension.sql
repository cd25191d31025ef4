-- One row per currency and value of one of the dimensions of `liabilities`.
SELECT
    currency,
    COLUMNS(lambda name: name = getvariable('grouped_by')),
    sum(policies)::BIGINT AS policies,
    sum(sum_assured) AS sum_assured,
    sum(reserve) AS reserve,
    sum(ceded_reserve) AS ceded,
    sum(reserve - ceded_reserve) AS net
FROM liabilities
GROUP BY ALL
ORDER BY ALL

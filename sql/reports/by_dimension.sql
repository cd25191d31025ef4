-- One row per currency and value of one of the dimensions of `liabilities`.
SELECT
    currency,
    label,
    coalesce(sum(policies), 0)::BIGINT AS policies,
    coalesce(sum(sum_assured), 0) AS sum_assured,
    coalesce(sum(reserve), 0) AS reserve,
    coalesce(sum(ceded_reserve), 0) AS ceded,
    coalesce(sum(reserve - ceded_reserve), 0) AS net,
    total(opening_reserve) AS opening_reserve,
    total(gpv_reserve) AS gpv_reserve,
    total(opening_gpv_reserve) AS opening_gpv_reserve,
    coalesce(sum(covers), 0)::BIGINT AS covers
FROM (SELECT *, COLUMNS(lambda name: name = getvariable('grouped_by')) AS label FROM both_dates)
GROUP BY currency, label
ORDER BY ALL

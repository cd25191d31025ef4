-- One row per currency and year-end, starting from the valuation date. It counts covers.
SELECT
    currency,
    valuation_date AS date,
    sum(covers)::BIGINT AS policies,
    sum(covers)::DECIMAL(38, 2) AS expected_policies,
    sum(reserve) AS reserve_if_all_survive,
    sum(reserve) AS expected_reserve
FROM liabilities
GROUP BY currency, valuation_date
UNION ALL
SELECT
    currency,
    projection_date,
    count(*),
    sum(in_force_probability::DECIMAL(18, 12))::DECIMAL(38, 2),
    sum(reserve),
    sum(expected_reserve)
FROM projection
GROUP BY currency, projection_date
ORDER BY ALL

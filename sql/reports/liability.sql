-- One row per currency: the liability held.
SELECT
    currency,
    sum(policies)::BIGINT AS policies,
    sum(sum_assured) AS sum_assured,
    sum(reserve) AS liability_held,
    sum(ceded_reserve) AS ceded,
    sum(reserve - ceded_reserve) AS net_of_reinsurance
FROM liabilities
GROUP BY currency
ORDER BY currency

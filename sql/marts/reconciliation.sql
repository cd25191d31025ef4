-- One row per currency and outcome. Each outcome is counted from its own table.
WITH counted AS (
    SELECT currency, 'read' AS outcome, rows, sum_assured FROM stored.rows_read
    UNION ALL
    SELECT currency, 'valued', covers, sum_assured FROM stored.liabilities
    UNION ALL
    SELECT currency, 'excluded', 1, sum_assured FROM stored.policies WHERE exclusion IS NOT NULL
    UNION ALL
    SELECT currency, 'rejected', 1, sum_assured FROM stored.rejected_rows
    UNION ALL
    SELECT currency, unnest(['valued', 'excluded', 'rejected']), 0, 0 FROM stored.rows_read
)

SELECT
    currency,
    outcome,
    sum(rows)::BIGINT AS rows,
    coalesce(sum(sum_assured), 0) AS sum_assured,
    count(*) FILTER (sum_assured IS NULL) AS rows_without_amount
FROM counted
GROUP BY currency, outcome
ORDER BY currency, list_position(['read', 'valued', 'excluded', 'rejected'], outcome)

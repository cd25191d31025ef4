-- One row per currency that was read: the totals that the manifest and the summary give.
WITH rows AS (
    SELECT * EXCLUDE (run_id, valuation_date, basis, product, plan, issue_year, method),
        if(zillmer IS NULL, 0, policies) AS zillmer_policies
    FROM stored.liabilities
    UNION ALL BY NAME
    SELECT currency, rows AS rejected_rows, sum_assured AS rejected_sum_assured,
        rows_without_amount AS rejected_without_amount
    FROM stored.reconciliation
    WHERE outcome = 'rejected'
    UNION ALL BY NAME
    SELECT currency, 1 AS vanished FROM stored.vanished
)

SELECT
    currency,
    coalesce(sum(COLUMNS([
        'policies', 'zillmer_policies', 'rejected_rows', 'rejected_without_amount', 'vanished'
    ])), 0)::BIGINT,
    coalesce(sum(COLUMNS([
        'sum_assured', 'net', 'zillmer', 'illinois', 'new_jersey', 'fpt', 'crvm',
        'reserve', 'ceded_reserve', 'rejected_sum_assured'
    ])), 0)
FROM rows
GROUP BY currency
ORDER BY currency

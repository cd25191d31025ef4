-- One row per currency that was read: the totals that the manifest and the summary give.
WITH rows AS (
    SELECT * EXCLUDE (run_id, valuation_date, basis, product, plan, issue_year, method),
        if(zillmer IS NULL, 0, covers) AS zillmer_policies,
        if(method = 'unearned_premium', covers, 0) AS unearned_covers,
        if(method = 'fund', covers, 0) AS fund_covers, if(method = 'fund', reserve, 0) AS fund,
        if(method = 'unearned_premium', reserve, 0) AS unearned_premium
    FROM stored.liabilities
    UNION ALL BY NAME
    SELECT currency, rows AS rejected_rows, sum_assured AS rejected_sum_assured,
        rows_without_amount AS rejected_without_amount
    FROM stored.reconciliation
    WHERE outcome = 'rejected'
    UNION ALL BY NAME
    SELECT currency, 1 AS vanished FROM stored.vanished
    UNION ALL BY NAME
    SELECT currency, reserve AS gpv_reserve FROM stored.gpv_totals
)

SELECT
    currency,
    coalesce(sum(COLUMNS([
        'policies', 'zillmer_policies', 'rejected_rows', 'rejected_without_amount', 'vanished',
        'covers', 'unearned_covers', 'fund_covers'
    ])), 0)::BIGINT,
    coalesce(sum(COLUMNS(['sum_assured'] || methods() || [
        'reserve', 'ceded_reserve', 'rejected_sum_assured', 'unearned_premium', 'fund'
    ])), 0),
    sum(gpv_reserve) AS gpv_reserve
FROM rows
GROUP BY currency
ORDER BY currency

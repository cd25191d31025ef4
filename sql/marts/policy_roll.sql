-- One row per currency, product and line: policies and sums assured, signed to add up to closing.
WITH
-- Totals of pairs that are alike.
pairs AS (FROM read_parquet($files, hive_partitioning = false)),

changes AS (
    SELECT
        old_currency AS currency, old_product AS product, 'opening' AS line,
        policies, old_sum_assured AS sum_assured
    FROM pairs WHERE was_held
    UNION ALL
    SELECT currency, product, if(new_business, 'new_business', 'other_entries'), policies, sum_assured
    FROM pairs WHERE rolled AND NOT continues
    UNION ALL
    SELECT currency, product, 'alterations', 0, sum_assured - old_sum_assured
    FROM pairs WHERE continues AND is_held
    UNION ALL
    SELECT old_currency, old_product, exclusion, -policies, -old_sum_assured
    FROM pairs WHERE continues AND has_exited
    UNION ALL
    SELECT currency, product, exclusion, -policies, -sum_assured
    FROM pairs WHERE new_business AND has_exited
    UNION ALL
    SELECT
        old_currency, old_product,
        CASE WHEN rejected THEN 'rejected' WHEN absent THEN 'vanished'
            ELSE 'other_exits' END,
        -policies, -old_sum_assured
    FROM pairs WHERE was_held AND NOT continues
    UNION ALL
    SELECT currency, product, 'closing', policies, sum_assured
    FROM pairs WHERE is_held
)

SELECT
    currency,
    product,
    list_position([
        'opening', 'new_business', 'other_entries', 'alterations', 'death', 'surrender', 'lapse',
        'maturity', 'expiry', 'vanished', 'rejected', 'other_exits', 'closing'
    ], CASE line WHEN 'claimed' THEN 'death' WHEN 'cancelled' THEN 'lapse' ELSE line END) AS position,
    line,
    sum(policies)::BIGINT AS policies,
    sum(sum_assured) AS sum_assured
FROM changes
GROUP BY currency, product, line
ORDER BY ALL

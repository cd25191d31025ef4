-- One row for each policy of either side, with its covers added up. A row with no id stands alone.
CREATE TABLE pairs AS
WITH both_sides AS (
    SELECT policy_id, NULL::BIGINT AS alone, true AS is_ours, coverage, currency, product, amount FROM ours
    UNION ALL
    SELECT policy_id, NULL, false, coverage, currency, product, amount FROM theirs WHERE policy_id IS NOT NULL
    UNION ALL
    SELECT NULL, row_number() OVER (), false, coverage, currency, product, amount
    FROM theirs WHERE policy_id IS NULL
),

added AS (
    SELECT
        policy_id,
        sum(CASE WHEN is_ours THEN amount END)::DECIMAL(18, 2) AS ours,
        sum(CASE WHEN NOT is_ours THEN amount END)::DECIMAL(18, 2) AS theirs_read,
        sum(is_ours::INTEGER)::INTEGER AS our_rows,
        count(*)::INTEGER - our_rows AS their_rows,
        bool_or(amount IS NULL) AS is_unread,
        -- Codes, since text in the state of millions of groups is slow.
        min(currency::currencies) AS first_currency,
        max(currency::currencies) AS last_currency,
        max(CASE WHEN is_ours THEN currency::currencies END) AS our_currency,
        coalesce(
            min(CASE WHEN is_ours AND coverage IS NULL THEN product::products END),
            min(CASE WHEN is_ours THEN product::products END),
            min(product::products)
        ) AS product
    FROM both_sides
    GROUP BY policy_id, alone
)

SELECT
    policy_id, ours,
    CASE WHEN NOT is_unread THEN theirs_read END AS theirs,
    CASE WHEN NOT is_unread THEN coalesce(ours, 0) - coalesce(theirs, 0) END AS difference,
    first_currency IS DISTINCT FROM last_currency AS is_mixed,
    CASE
        WHEN their_rows = 0 THEN 'only_ours'
        WHEN our_rows = 0 THEN 'only_theirs'
        WHEN abs(difference) <= $tolerance::DECIMAL(18, 2) AND NOT is_mixed THEN 'agrees'
        ELSE 'differs'
    END::ENUM('agrees', 'differs', 'only_ours', 'only_theirs') AS outcome,
    coalesce(our_currency, first_currency, $only_currency::currencies) AS currency,
    product, their_rows, is_unread
FROM added

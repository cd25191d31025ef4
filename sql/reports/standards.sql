-- One row per currency and valuation standard, then one for each additional reserve.
-- Deferred premiums are a memo: they are not part of the liability.
WITH
totals AS (
    SELECT *, counts(run_id) AS is_now FROM stored.liabilities JOIN stored.bases USING (run_id, basis)
),

lines AS (
    SELECT
        currency, is_now, 1 AS section, standard AS name, basis AS entry, issue_year, policies,
        basic_reserve AS amount,
        ceded_reserve - ceded_deficiency_reserve - ceded_cash_value_excess AS ceded
    FROM totals
    UNION ALL
    SELECT
        currency, is_now, 2, 'Deficiency reserves', NULL, NULL, NULL,
        deficiency_reserve, ceded_deficiency_reserve
    FROM totals
    UNION ALL
    SELECT
        currency, is_now, 3, 'Excess of cash values over reserves', NULL, NULL, NULL,
        cash_value_excess, ceded_cash_value_excess
    FROM totals
    UNION ALL
    SELECT
        currency, is_now, 4, 'Net deferred premiums (not deducted)', NULL, NULL, NULL,
        net_deferred_premium, ceded_net_deferred_premium
    FROM totals
),

grouped AS (
    SELECT
        currency, section, name,
        first(entry ORDER BY is_now DESC, entry) AS entry,
        bool_or(is_now) AS has_covers_now,
        min(issue_year) FILTER (is_now) AS first_year,
        max(issue_year) FILTER (is_now) AS last_year,
        sum(policies) FILTER (is_now)::BIGINT AS policies,
        coalesce(sum(amount) FILTER (is_now), 0) AS gross,
        coalesce(sum(ceded) FILTER (is_now), 0) AS ceded,
        total(CASE WHEN NOT is_now THEN amount END) AS opening_gross
    FROM lines
    GROUP BY currency, section, name
)

SELECT
    currency,
    ['basic', 'additional', 'additional', 'memo'][section] AS kind,
    entry,
    has_covers_now AS is_now,
    concat(first_year, CASE WHEN last_year > first_year THEN '-' || last_year END) AS years,
    rtrim(name || ' ' || years) AS description,
    policies, gross, ceded, gross - ceded AS net, opening_gross
FROM grouped
ORDER BY currency, section, first_year, description

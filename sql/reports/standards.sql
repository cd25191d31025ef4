-- One row per currency and valuation standard, then one for each additional reserve.
-- Deferred premiums are a memo: they are not part of the liability.
WITH
cells AS (FROM stored.liabilities JOIN bases USING (basis)),

lines AS (
    SELECT
        currency,
        1 AS section,
        min(issue_year) AS first_year,
        standard || ' ' || min(issue_year)
            || if(max(issue_year) > min(issue_year), '-' || max(issue_year), '') AS description,
        sum(policies)::BIGINT AS policies,
        sum(basic_reserve) AS gross,
        sum(ceded_reserve - ceded_deficiency_reserve - ceded_cash_value_excess) AS ceded
    FROM cells GROUP BY currency, standard
    UNION ALL
    SELECT
        currency, 2, NULL, 'Deficiency reserves', NULL,
        sum(deficiency_reserve), sum(ceded_deficiency_reserve)
    FROM cells GROUP BY currency
    UNION ALL
    SELECT
        currency, 3, NULL, 'Excess of cash values over reserves', NULL,
        sum(cash_value_excess), sum(ceded_cash_value_excess)
    FROM cells GROUP BY currency
    UNION ALL
    SELECT
        currency, 4, NULL, 'Net deferred premiums (not deducted)', NULL,
        sum(net_deferred_premium), sum(ceded_net_deferred_premium)
    FROM cells GROUP BY currency
)

SELECT
    currency,
    ['basic', 'additional', 'additional', 'memo'][section] AS kind,
    description, policies, gross, ceded, gross - ceded AS net
FROM lines
ORDER BY currency, section, first_year, description

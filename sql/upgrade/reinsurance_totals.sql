-- Before format 4 there were no treaties, and only the extract ceded a share.
FROM written
UNION ALL BY NAME
SELECT
    run_id, valuation_date, currency, product, count(*) AS covers, sum(gross) AS gross,
    sum(asset) AS asset
FROM stored.gpv_before_treaties
WHERE ceded_share > 0
GROUP BY ALL

-- One row per currency shown and product, for the five largest; and one for all the others.
WITH products AS (
    SELECT
        currency, product,
        coalesce(sum(gross) FILTER (is_now), 0) AS gross,
        coalesce(sum(gross - ceded) FILTER (is_now), 0) AS net,
        total(CASE WHEN NOT is_now THEN gross END) AS gross_at_opening
    FROM provisions_at_both_dates
    GROUP BY currency, product
),

ranked AS (
    SELECT *, least(row_number() OVER (PARTITION BY currency ORDER BY gross DESC, product), 6) AS place
    FROM products
)

SELECT
    currency, CASE WHEN count(*) > 1 THEN 'All others' ELSE any_value(product) END AS product,
    sum(gross) AS gross, sum(net) AS net, sum(gross_at_opening) AS gross_at_opening
FROM ranked
GROUP BY currency, place
ORDER BY currency, place

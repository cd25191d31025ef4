-- The currencies and products in which most differing policies are in one proportion.
WITH differing AS (
    SELECT currency, product, ours::DOUBLE AS ours, theirs::DOUBLE AS theirs
    FROM pairs WHERE outcome = 'differs' AND ours <> 0 AND NOT is_unread AND NOT is_mixed
),

usual AS (SELECT currency, product, median(theirs / ours) AS ratio FROM differing GROUP BY ALL)

SELECT
    differing.currency::VARCHAR, differing.product::VARCHAR, ratio,
    count_if(abs(ours * ratio - theirs) <= 1 + abs(theirs) * 1e-5)::BIGINT AS alike, count(*) AS total
FROM differing JOIN usual
    ON differing.currency IS NOT DISTINCT FROM usual.currency
    AND differing.product IS NOT DISTINCT FROM usual.product
GROUP BY ALL
HAVING alike >= 3 AND alike > total / 2
ORDER BY total DESC, 1, 2

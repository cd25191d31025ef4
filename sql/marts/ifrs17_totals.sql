-- One row per currency.
SELECT
    currency, sum(liability) AS liability, coalesce(sum(csm), 0) AS csm,
    sum(loss_component) AS loss_component
FROM stored.ifrs17
GROUP BY currency
ORDER BY currency

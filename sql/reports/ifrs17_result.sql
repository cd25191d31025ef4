-- One row per currency and figure: the period's result, and the balances that it leaves.
WITH figures AS (
    SELECT currency, position, line, amount FROM ifrs17_profit
    WHERE line IN ('insurance_revenue', 'service_result', 'profit')
    UNION ALL
    SELECT currency, 100, 'csm', coalesce(csm, 0) FROM ifrs17
    UNION ALL
    SELECT currency, 101, 'loss_component', loss_component FROM ifrs17
)

SELECT currency, line, sum(amount) AS amount
FROM figures
GROUP BY currency, position, line
ORDER BY currency, position

-- One row per currency and year.
SELECT
    currency, year,
    sum(COLUMNS(['premiums', 'death', 'survival', 'surrender', 'expenses', 'commission'])),
    sum(death + survival + surrender) AS benefits,
    sum(expenses + commission) AS costs,
    sum(death + survival + surrender + expenses + commission - premiums) AS net_outgo
FROM gpv_cash_flows
GROUP BY currency, year
ORDER BY currency, year

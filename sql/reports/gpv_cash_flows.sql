-- One row per currency and year.
SELECT
    currency, year,
    sum(COLUMNS(['premiums', 'death', 'survival', 'surrender', 'expenses', 'commission'])),
    sum(death + event + survival + surrender) AS benefits,
    sum(expenses + commission) AS costs,
    benefits + costs - sum(premiums) AS net_outgo,
    sum(event) AS event
FROM gpv_cash_flows
GROUP BY currency, year
ORDER BY currency, year

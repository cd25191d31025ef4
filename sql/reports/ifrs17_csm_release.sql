-- One row per year: by portfolio, and with none for the total.
SELECT currency, portfolio, year, sum(amount) AS amount
FROM ifrs17_csm_release
GROUP BY currency, year, ROLLUP (portfolio)
ORDER BY currency, portfolio, year

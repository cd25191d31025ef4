-- One row per line of the view that `disclosure` names: by portfolio, and with none for the total.
SELECT
    currency, portfolio, line,
    sum(COLUMNS(* EXCLUDE (valuation_date, portfolio, cohort, class, currency, position, line)))
FROM query_table(getvariable('disclosure'))
GROUP BY currency, position, line, ROLLUP (portfolio)
ORDER BY currency, portfolio, position

-- One row per portfolio, treaty and figure of a disclosure.
SELECT disclosure, currency, portfolio, treaty, position, line, part, sum(amount) AS amount
FROM stored.ifrs17_lines
WHERE counts(run_id)
GROUP BY ALL

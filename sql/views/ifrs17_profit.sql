-- One row per group and line of the statement of profit or loss. Income is positive.
SELECT
    run_id, valuation_date, portfolio, cohort, class, currency, position, line,
    amount
FROM stored.ifrs17_lines
WHERE disclosure = 'profit'

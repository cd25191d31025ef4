-- One row per group and part of its revenue (106). The last line is their total.
SELECT
    run_id, valuation_date, portfolio, cohort, class, currency, position, line,
    amount
FROM stored.ifrs17_lines
WHERE disclosure = 'revenue'

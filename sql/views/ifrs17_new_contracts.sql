-- One row per group and line: its new covers at issue (107, 108).
SELECT
    run_id, valuation_date, portfolio, cohort, class, currency, position, line,
    coalesce(sum(amount) FILTER (part = 'profitable'), 0) AS profitable,
    coalesce(sum(amount) FILTER (part = 'onerous'), 0) AS onerous,
    sum(amount) AS total
FROM stored.ifrs17_lines
WHERE disclosure = 'new_contracts'
GROUP BY ALL

-- One row per group and line: remaining coverage and incurred claims (100, 103, 105).
SELECT
    run_id, valuation_date, portfolio, cohort, class, currency, position, line,
    coalesce(sum(amount) FILTER (part = 'remaining_coverage'), 0) AS remaining_coverage,
    coalesce(sum(amount) FILTER (part = 'loss_component'), 0) AS loss_component,
    coalesce(sum(amount) FILTER (part = 'incurred_claims'), 0) AS incurred_claims,
    sum(amount) AS total
FROM stored.ifrs17_lines
WHERE disclosure = 'coverage'
GROUP BY ALL

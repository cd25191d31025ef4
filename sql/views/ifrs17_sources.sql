-- One row per group and column of the ledger: where the period's actual payments came from.
SELECT
    run_id, valuation_date, portfolio, cohort, class, currency, position, line,
    coalesce(sum(amount) FILTER (part = 'from_ledger'), 0) AS from_ledger,
    coalesce(sum(amount) FILTER (part = 'from_extracts'), 0) AS from_extracts,
    sum(amount) AS total
FROM stored.ifrs17_lines
WHERE disclosure = 'sources'
GROUP BY ALL

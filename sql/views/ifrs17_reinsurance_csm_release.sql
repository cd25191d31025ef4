-- One row per treaty, group and year from the date: the expected release of its CSM (109).
SELECT
    run_id, valuation_date, treaty, portfolio, cohort, class, currency, position AS year,
    amount
FROM stored.ifrs17_lines
WHERE disclosure = 'reinsurance_csm_release'

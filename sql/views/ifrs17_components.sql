-- One row per group and line: present values, risk adjustment and CSM (101, 104, 105).
SELECT
    run_id, valuation_date, portfolio, cohort, class, currency, position, line,
    coalesce(sum(amount) FILTER (part = 'pv'), 0) AS pv,
    coalesce(sum(amount) FILTER (part = 'ra'), 0) AS ra,
    coalesce(sum(amount) FILTER (part = 'csm'), 0) AS csm,
    coalesce(sum(amount) FILTER (part = 'short_cover'), 0) AS short_cover,
    coalesce(sum(amount) FILTER (part = 'incurred_claims'), 0) AS incurred_claims,
    sum(amount) AS total
FROM stored.ifrs17_lines
WHERE disclosure = 'components'
GROUP BY ALL

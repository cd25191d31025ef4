-- One row per cover of the extract that has a group.
SELECT run_id, valuation_date, policy_id, coverage, portfolio, cohort, class, is_new, pv, ra
FROM stored.ifrs17_covers
WHERE portfolio IS NOT NULL

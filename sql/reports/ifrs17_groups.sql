-- One row per group.
SELECT
    currency, portfolio, cohort, class, covers, pv, ra, csm, liability, loss_component, revenue,
    service_expenses, finance
FROM ifrs17
ORDER BY currency, portfolio, cohort, class

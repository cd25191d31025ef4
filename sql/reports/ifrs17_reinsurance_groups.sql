-- One row per treaty and group.
SELECT
    currency, treaty, portfolio, cohort, class, covers, pv - "default" AS pv, ra, csm, asset,
    loss_recovery, allocation AS reinsurance_allocation, recovered AS reinsurance_recovered,
    finance AS reinsurance_finance
FROM ifrs17_reinsurance
ORDER BY currency, treaty, portfolio, cohort, class

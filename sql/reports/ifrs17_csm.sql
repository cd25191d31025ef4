-- One row per currency and line that moves the CSM, in the order of the roll-forward.
SELECT currency, line, sum(csm) AS amount
FROM (
    SELECT *, list_position(
        ['opening', 'new_contracts', 'finance', 'changes_in_estimates', 'csm_release', 'closing'], line
    ) AS step
    FROM ifrs17_components
)
WHERE step IS NOT NULL
GROUP BY currency, step, line
ORDER BY currency, step

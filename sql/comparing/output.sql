SELECT
    policy_id, ours, theirs, difference, outcome::VARCHAR AS outcome,
    currency::VARCHAR AS currency, product::VARCHAR AS product,
    CASE
        WHEN is_unread THEN 'their row could not be read'
        WHEN policy_id IN (FROM repeated) THEN 'repeated: their rows are added up'
        WHEN is_mixed THEN 'in more than one currency'
    END AS note
FROM pairs

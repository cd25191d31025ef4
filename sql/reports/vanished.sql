-- One row per policy that left the extract with no exit.
SELECT currency, policy_id, product, sum_assured, opening_reserve
FROM vanished
ORDER BY currency, policy_id

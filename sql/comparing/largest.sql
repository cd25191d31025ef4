-- The largest differences in each currency.
SELECT currency::VARCHAR, row.* FROM (
    SELECT currency, unnest(max_by(
        {policy_id: policy_id, product: product::VARCHAR, outcome: outcome::VARCHAR, ours: ours, theirs: theirs, difference: difference},
        abs(difference), 10
    )) AS row
    FROM pairs
    WHERE outcome <> 'agrees' AND difference <> 0
    GROUP BY currency
)
ORDER BY 1, abs(row.difference) DESC, row.policy_id

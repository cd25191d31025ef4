-- Unpaired ids that would pair but for their case, punctuation or leading zeros.
SELECT count(*), min((ours, theirs))
FROM (
    SELECT
        min(policy_id) FILTER (outcome = 'only_ours') AS ours,
        min(policy_id) FILTER (outcome = 'only_theirs') AS theirs
    FROM pairs
    WHERE outcome IN ('only_ours', 'only_theirs')
    GROUP BY ltrim(regexp_replace(upper(policy_id), '[^\pL\pN]', '', 'g'), '0')
)
WHERE ours IS NOT NULL AND theirs IS NOT NULL

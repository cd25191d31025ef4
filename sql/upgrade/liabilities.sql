-- Format 1 had no riders, and formats 1 to 3 had no bonuses.
SELECT * REPLACE (coalesce(covers, policies) AS covers, coalesce(bonus_reserve, 0) AS bonus_reserve)
FROM written

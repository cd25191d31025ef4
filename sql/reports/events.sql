-- One row per currency and event.
SELECT
    currency, event, sum(policies)::BIGINT AS policies, sum(opening) AS opening,
    sum(closing - opening) AS change, sum(closing) AS closing
FROM stored.movement_by_event
WHERE counts(run_id)
GROUP BY currency, event
ORDER BY currency, policies DESC, event

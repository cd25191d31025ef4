-- One row per currency and kind of provision.
SELECT currency, kind, sum(gross) AS gross
FROM stored.provisions
GROUP BY currency, kind
ORDER BY list_position(kinds(), kind), kind, currency

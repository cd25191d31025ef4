-- One row per currency, product, grouping, with_margins and month.
SELECT
    COLUMNS(lambda name: NOT list_contains(getvariable('totalled'), name)),
    COLUMNS(getvariable('payments'))::DECIMAL(38, 2),
    in_force,
    sum_assured_in_force::DECIMAL(38, 2) AS sum_assured_in_force,
    fund::DECIMAL(38, 2) AS fund
FROM month_totals
ORDER BY COLUMNS(lambda name: NOT list_contains(getvariable('totalled'), name))

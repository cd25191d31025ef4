-- One row per currency, product and kind, on the measure that the run's reports lead with.
SELECT run_id, valuation_date, currency, product, kind, gross, ceded, gross - ceded AS net, source, measure
FROM stored.provisions

-- One row per row of the file of amounts that were worked out elsewhere.
SELECT currency, product, kind, gross, ceded, note FROM stored.given WHERE counts(run_id)

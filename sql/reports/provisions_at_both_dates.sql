-- The provisions of this run and of its opening run: in the reporting currency if there is one, and
-- else each in its own. A currency's total is translated, and its rounding goes to its largest row.
CREATE VIEW provisions_at_both_dates WITH (DEFER_BINDING) AS
WITH
own AS (SELECT *, counts(run_id) AS is_now FROM stored.provisions),

rated AS (
    SELECT
        own.*, coalesce(rates.reporting_currency, own.currency) AS shown_in,
        CASE
            WHEN NOT EXISTS (FROM stored.rates WHERE counts(run_id)) THEN 1
            WHEN is_now THEN rates.rate
            ELSE rates.opening_rate
        END::DECIMAL(24, 14) AS rate
    FROM own
    LEFT JOIN stored.rates ON counts(rates.run_id) AND rates.currency IS NOT DISTINCT FROM own.currency
)

SELECT
    shown_in AS currency, product, kind, source, measure, is_now,
    translated(COLUMNS(['gross', 'ceded']), rate) + CASE
        WHEN row_number() OVER (alike ORDER BY abs(gross) DESC, product, kind) = 1
            THEN translated(sum(COLUMNS(['gross', 'ceded'])) OVER alike, rate)
                - sum(translated(COLUMNS(['gross', 'ceded']), rate)) OVER alike
        ELSE 0
    END AS "\0"
FROM rated
WINDOW alike AS (PARTITION BY run_id, currency)

-- The reinsurer's part of an amount, to the cent. Most amounts are zero, and skip the arithmetic.
CREATE MACRO ceded(amount, share) AS
    if(amount = 0 OR share = 0, 0::DECIMAL(18, 2), (amount::DOUBLE * share)::DECIMAL(18, 2))

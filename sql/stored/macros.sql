-- E * a(t, k) / a(0, k): the part of an allowance that is still to be repaid at duration t.
CREATE MACRO outstanding(method, gross_rate, t, D_t, N_t) AS
    (method['repayment'] + CASE WHEN method['per_gross'] > 0 THEN method['per_gross'] * gross_rate ELSE 0 END)
    * CASE WHEN t > 0 AND D_t > 0 THEN greatest(N_t - method['N_k'], 0) / D_t ELSE 0 END;

-- An amount at a rate of exchange, to the cent, in exact decimals.
CREATE MACRO translated(amount, rate) AS round(amount::DECIMAL(22, 2) * rate, 2)::DECIMAL(38, 2);

CREATE MACRO as_money(cents) AS cents::DECIMAL(18, 0) * 0.01::DECIMAL(2, 2);

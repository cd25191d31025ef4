-- E * a(t, k) / a(0, k): the part of an allowance that is still to be repaid at duration t.
CREATE MACRO outstanding(allowance, k, N_k, t, D_t, N_t, N_0) AS
    allowance * CASE WHEN t > 0 AND t < k AND D_t > 0 THEN (N_t - N_k) / D_t / (N_0 - N_k) ELSE 0 END

-- One row per signature, and per withdrawal of one, in the order of `number`.
FROM stored.signatures

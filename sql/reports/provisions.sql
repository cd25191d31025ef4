-- One row per currency, product and kind.
SELECT currency, product, kind, gross, ceded, net, source, measure
FROM provisions
ORDER BY currency, source DESC, list_position(kinds(), kind), kind, product

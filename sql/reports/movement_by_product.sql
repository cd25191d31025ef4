-- One row per currency, product and line.
SELECT currency, product, line, amount
FROM movement
ORDER BY currency, product, position

-- One row per currency, product and line.
SELECT currency, product, line, amount
FROM moved
ORDER BY currency, product, position

-- The currencies and products of both sides. The empty text keeps a type from being empty.
CREATE TABLE labels AS
SELECT DISTINCT currency, product FROM ours UNION SELECT DISTINCT currency, product FROM theirs
UNION VALUES ('', '');

CREATE TYPE currencies AS ENUM (SELECT DISTINCT currency FROM labels WHERE currency IS NOT NULL ORDER BY 1);
CREATE TYPE products AS ENUM (SELECT DISTINCT product FROM labels WHERE product IS NOT NULL ORDER BY 1);

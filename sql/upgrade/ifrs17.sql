-- Format 4 had two models, and told them apart by the class.
SELECT * REPLACE (coalesce(model, if(class = 'paa', 'paa', 'general')) AS model)
FROM written

-- One row per currency, product, scenario and method.
FROM stored.sensitivities_by_product

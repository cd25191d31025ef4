-- One row per currency, scenario and method.
FROM stored.sensitivities

-- One row per policy that left the extract with no exit.
FROM stored.vanished

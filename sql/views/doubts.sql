-- One row per policy and kind of doubt. One that was left out has no reserve.
FROM stored.doubts

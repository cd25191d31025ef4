"""The steps of a run that measure its IFRS 17 groups."""

"""From cells to policies: every row ends as accepted or rejected."""

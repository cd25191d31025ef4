"""The disclosure tables, as lines of each group's figures."""

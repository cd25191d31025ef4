"""A run beside another, or beside an earlier system's results, policy by policy."""

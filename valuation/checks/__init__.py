"""What may be true but is more often a slip. Each stops a run until the basis accepts it."""

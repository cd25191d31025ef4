"""The commands. Each imports what it needs when it runs, so the others start fast."""

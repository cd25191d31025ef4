"""One total by kind: reserves, pending claims, and amounts that were worked out elsewhere."""

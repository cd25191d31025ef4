"""The ledger's amounts for a period, which replace those that the extracts imply."""

"""What a policy pays. A definition becomes payments by month, and the formulas see only those."""

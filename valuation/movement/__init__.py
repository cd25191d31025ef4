"""What moved each reserve between two dates."""

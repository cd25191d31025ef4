"""SQL statements, one to a file."""

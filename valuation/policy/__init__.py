"""A policy's fields, and the words that files use for them and for their values."""

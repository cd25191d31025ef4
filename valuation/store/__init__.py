"""Published runs on disk, and SQL over them."""

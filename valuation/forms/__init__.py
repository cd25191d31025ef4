"""Fills a workbook of the user's own from SQL, and leaves the rest of it as it was."""

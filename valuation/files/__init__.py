"""Tabular files in any usual form, read as cells that keep their line numbers."""

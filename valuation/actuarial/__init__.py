"""The formulas, as pure Polars expressions. docs/methods.md states them, file by file."""

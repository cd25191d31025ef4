"""The formulas, as pure Polars expressions. docs/methods.md states them in the same order."""

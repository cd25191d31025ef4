"""Applies the formulas to frames of policies."""

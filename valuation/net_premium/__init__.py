"""Applies the net premium formulas to frames of policies."""

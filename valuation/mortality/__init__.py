"""Mortality tables, from wherever they come."""

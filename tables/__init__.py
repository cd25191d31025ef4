"""Bundled mortality rates."""

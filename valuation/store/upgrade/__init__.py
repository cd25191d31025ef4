"""Reads a run of an earlier store format as if this release had written it.

Its files are never touched. No code outside this folder, or sql/upgrade, knows what a format held.
"""

"""IFRS 17: groups, their projections on the cash flow model, and their accounts.

A number in brackets is a paragraph of the standard. docs/ifrs17.md says the same in words.
"""

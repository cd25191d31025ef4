"""The gross premium valuation: expected cash flows by month. Start with model.py."""

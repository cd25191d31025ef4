"""The gross premium valuation: expected cash flows by month, on current assumptions."""

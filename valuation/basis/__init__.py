"""The valuation basis: its file, its checks and its mortality tables."""

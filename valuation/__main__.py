"""`python -m valuation`, for when the scripts folder is not on the PATH."""

from importlib import import_module

if __name__ == "__main__":
    import_module("valuation.flows.cli").main()

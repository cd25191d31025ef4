"""Year-end net and gross premium reserves for a life insurer's policy portfolio."""

from typing import TYPE_CHECKING, Any

from valuation.errors import RejectedRows, ValuationError, ValuationWarning

if TYPE_CHECKING:
    from valuation.api import commutation_table, experience, gross_premium_value, value

__all__ = [
    "RejectedRows",
    "ValuationError",
    "ValuationWarning",
    "commutation_table",
    "experience",
    "gross_premium_value",
    "value",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that commands with no need of Polars start fast.
    if name in __all__:
        from valuation import api

        return getattr(api, name)
    raise AttributeError(f"module 'valuation' has no attribute {name!r}")

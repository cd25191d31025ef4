"""What a disclosure reads: a group's row, or that of a portfolio's incurred claims."""

from decimal import Decimal
from types import SimpleNamespace
from typing import Any

from valuation.ifrs17.roll_forward import ZERO

# By line, and then by column.
Lines = dict[str, dict[str, Decimal]]


class GroupFigures(SimpleNamespace):
    """A figure that a row does not have is 0."""

    def __getattr__(self, name: str) -> Any:
        return ZERO

    @property
    def is_short(self) -> bool:
        return bool(self.model == "paa")

    @property
    def paid(self) -> Decimal:
        """All of a group's claims and expenses are paid as they are incurred."""
        return Decimal(self.service + self.investment_components)

    @property
    def settled(self) -> Decimal:
        """The incurred claims that have been paid, less those that have come to be pending."""
        return Decimal(
            self.incurred0 + self.current + self.past_service - self.lost - self.incurred
        )

    @property
    def change_in_ra(self) -> Decimal:
        return Decimal(self.ra - self.ra0 - self.ra_new + self.risk_release)

    @property
    def experience(self) -> Decimal:
        surprise = self.service - self.expected_service - self.premium_experience
        return ZERO if self.is_short else Decimal(surprise)


def in_one_column(**lines: Decimal) -> Lines:
    return {line: {"amount": amount} for line, amount in lines.items()}

"""An [[accept]]: the actuary's reason for letting a run go ahead although a check has failed."""

from typing import Annotated

from pydantic import AfterValidator, Field

from valuation.basis.keys import Day, Fraction, Name, Section


def _has_words(reason: str) -> str:
    if not reason.strip():
        raise ValueError("is empty. Say why the run may go ahead: the signer will read it.")
    return reason.strip()


class Acceptance(Section):
    check: Name
    reason: Annotated[str, Field(max_length=2000), AfterValidator(_has_words)]
    # The largest share of the covers that the check may touch.
    up_to: Fraction | None = None
    # The one valuation date that it is for.
    date: Day | None = None

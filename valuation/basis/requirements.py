"""What a basis must meet to be run. One that a stored run keeps is never held to these."""

from collections.abc import Iterator, Mapping
from typing import Any

from valuation.basis.model import BasisFile
from valuation.basis.parsing import entry_place
from valuation.common import limits
from valuation.common.names import name_key
from valuation.errors import SettingFault

_SHORT_LISTS = {"sensitivity": limits.SENSITIVITIES, "group_by": limits.GROUPINGS}
# Under these stand the user's own codes and values, of which there may be many.
_OF_VALUES = ("match", "values", "rates")


def overlong_lists(given: Any, path: tuple[str, ...] = ()) -> Iterator[SettingFault]:
    """In the settings as they were written, so that they are refused before any work is done."""
    if not isinstance(given, list | Mapping) or len(path) > limits.SETTINGS_DEPTH:
        return
    most = limits.LISTED_VALUES if {*path} & {*_OF_VALUES} else limits.BASIS_ENTRIES
    most = _SHORT_LISTS.get(path[-1], most) if path else most
    if len(given) > most:
        yield SettingFault("", ".".join(path), f"has {len(given):,} items; the limit is {most:,}.")
    elif isinstance(given, Mapping):
        for key, value in given.items():
            yield from overlong_lists(value, (*path, str(key)))
    else:
        for item in (item for item in given if isinstance(item, Mapping)):
            for key, value in item.items():
                yield from overlong_lists(value, (*path, str(key)))


def unmet(settings: BasisFile) -> Iterator[SettingFault]:
    taken: dict[str, int] = {}
    for position, product in enumerate(settings.product):
        place = entry_place("product", position, product.name)
        for name in product.name:
            if taken.setdefault(name_key(name), position) != position:
                yield SettingFault(place, "name", f"the product name '{name}' is already taken.")
        refund = product.refund
        is_unclear = refund and refund.death and "for_life" not in refund.model_fields_set
        if is_unclear and product.deferred == 0:
            yield SettingFault(
                place,
                "refund.for_life",
                "is required, as the annuity begins at once: true refunds the premiums on any "
                "death, and false on none.",
            )
    for position, treaty in enumerate(settings.treaty if settings.ifrs17 else ()):
        if treaty.measured and treaty.non_performance is None:
            yield SettingFault(
                entry_place("treaty", position, treaty.name),
                "non_performance",
                "is required under IFRS 17: the share of recoveries that is expected to be lost, "
                "if only 0. Or leave the treaty out of those accounts with measured = false.",
            )

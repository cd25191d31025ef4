"""The Society of Actuaries' XTbML format: ultimate, and select-and-ultimate, tables."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from defusedxml import DefusedXmlException, ElementTree

from valuation.errors import ValuationError
from valuation.mortality.table import MortalityTable, check_ages, joins

# The ContentType codes of all-cause mortality: healthy, disabled, generational, insured,
# life table, annuitant, group, population and CSO/CET.
_MORTALITY = {"1", "2", "3", "4", "57", "78", "83", "84", "85"}
# Some tables of factors are filed under a mortality code.
_FACTORS = re.compile(r"\bfactors?\b", re.IGNORECASE)
_OTHER_DECREMENTS = re.compile(r"\b(remarriage|lapses?|withdrawals?|turnover)\b", re.IGNORECASE)


def read_xtbml(path: Path, source: str) -> tuple[str, MortalityTable]:
    """The table's own name, and its rates."""
    root = _parse(path, source)
    name = " ".join((root.findtext("ContentClassification/TableName") or source).split())
    content = root.find("ContentClassification/ContentType")
    if content is not None and content.get("tc") not in _MORTALITY:
        raise ValuationError(f"{source} is not a mortality table: it holds {content.text}.")
    if _FACTORS.search(name):
        raise ValuationError(f"{source} is not a mortality table: it holds factors ({name}).")
    if other := _OTHER_DECREMENTS.search(name):
        raise ValuationError(f"{source} is not a mortality table: it is of {other[0]} ({name}).")
    tables = root.findall("Table")
    axes = [
        [(axis.get("id") or "").strip().lower() for axis in table.findall("MetaData/AxisDef")]
        for table in tables
    ]
    try:
        if any(float(table.findtext("MetaData/ScalingFactor") or 0) for table in tables):
            raise ValuationError(f"{source} scales its rates, which is not supported.")
        if axes == [["age"]]:
            return name, MortalityTable(_ultimate(tables[0], source))
        if axes == [["age", "duration"], ["age"]]:
            return name, _joined(_ultimate(tables[1], source), _select(tables[0], source))
    except ValuationError:
        raise
    except ValueError as error:
        raise ValuationError(f"{source} has an age or rate that is no number: {error}") from None
    shape = "; ".join(" by ".join(names) for names in axes[:4]) or "no table"
    raise ValuationError(
        f"{source} is neither one table by age nor a select-and-ultimate pair. It holds: {shape}."
    )


def _joined(ultimate: dict[int, float], select: dict[int, tuple[float, ...]]) -> MortalityTable:
    """Some tables print each ultimate rate on the row of its issue age, and key it so."""
    table, period = MortalityTable(ultimate, select), max(map(len, select.values()))
    if joins(table) or min(ultimate, default=None) != min(select):
        return table
    shifted = MortalityTable({age + period: rate for age, rate in ultimate.items()}, select)
    return shifted if joins(shifted) else table


def _parse(path: Path, source: str) -> Element:
    try:
        # A DTD can only come before the first element. Past that, the quick parser is as safe.
        with path.open("rb") as file:
            next(ElementTree.iterparse(file, ["start"], forbid_dtd=True))
        root = fromstring(path.read_bytes())
    except DefusedXmlException:
        raise ValuationError(
            f"{source} declares a DTD or XML entities, which are refused."
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise ValuationError(f"{source} is not well-formed XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "XTbML":
        raise ValuationError(f"{source} is XML, but not XTbML.")
    return root


def _filled(parent: Element) -> list[tuple[int, float]]:
    cells = ((cell.get("t", ""), (cell.text or "").strip()) for cell in parent.iter("Y"))
    return sorted((int(key), float(text)) for key, text in cells if text)


def _ultimate(table: Element, source: str) -> dict[int, float]:
    rates = _filled(table)
    if rates:
        check_ages([age for age, _ in rates], source)
    return dict(rates)


def _select(table: Element, source: str) -> dict[int, tuple[float, ...]]:
    first_year = min((int(cell.get("t", "")) for cell in table.iter("Y")), default=1)
    select = {}
    for row in table.findall("Values/Axis"):
        age, cells = int(row.get("t", "")), _filled(row)
        # Blanks end a row at the oldest ages. A row that starts blank is an age not issued at.
        if not cells or cells[0][0] != first_year:
            continue
        if [year for year, _ in cells] != list(range(first_year, first_year + len(cells))):
            raise ValuationError(f"{source} has a gap in the select rates of issue age {age}.")
        if age in select:
            raise ValuationError(f"{source} lists issue age {age} twice.")
        select[age] = tuple(rate for _, rate in cells)
    if not select:
        raise ValuationError(f"{source} has no select rates that start in the first year.")
    return dict(sorted(select.items()))

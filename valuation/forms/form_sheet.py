"""Reads and writes the cells of one sheet of a form."""

import math
import re
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from valuation.forms.package import Node, Package, children, new_element, text_of
from valuation.forms.places import Area, Areas, Place

_LONGEST_TEXT = 32_767
# XML can't hold control characters, so Excel spells them, and any text that looks like that.
_SPELT = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class FormSheet:
    def __init__(self, package: Package, name: str) -> None:
        self.name, self._package, self._part = name, package, str(package.sheets[name])
        self._root = package.root(self._part)
        (self._data,) = children(self._root, "sheetData")
        self._rows: dict[int, Node] = {}
        self._cells: dict[Place, Node] = {}
        # A file may leave out the number of a row or a cell that follows the one before.
        number = -1
        for row in children(self._data, "row"):
            number, column = int(row.getAttribute("r") or number + 2) - 1, -1
            self._rows[number] = row
            row.setAttribute("r", str(number + 1))
            for cell in children(row, "c"):
                column = Place.of(r).column if (r := cell.getAttribute("r")) else column + 1
                self._cells[place := Place(number, column)] = cell
                cell.setAttribute("r", str(place))
        merged = children(self._root, "mergeCells", "mergeCell")
        self._merged = Areas(Area.of(one.getAttribute("ref")) for one in merged)
        self._headings = Areas(package.table_headings(self._part))
        self._columns = list(children(self._root, "cols", "col"))
        self._added: set[Place] = set()
        formulas = (one for cell in self._cells.values() for one in children(cell, "f"))
        spread = (one for one in formulas if one.getAttribute("t") in ("array", "dataTable"))
        self._spread = Areas(Area.of(ref) for one in spread if (ref := one.getAttribute("ref")))

    def places_in(self, area: Area) -> list[Place]:
        """Those that have a cell."""
        return sorted(filter(area.holds, self._cells))

    def merge_over(self, place: Place) -> Area | None:
        """The merged cells that hide it, if any do."""
        area = self._merged.holding(place)
        return area if area and area.first != place else None

    def serial(self, day: date) -> str:
        moment = day if isinstance(day, datetime) else datetime(*day.timetuple()[:3])
        origin = (1904, 1, 1) if self._package.counts_from_1904 else (1899, 12, 30)
        return f"{(moment.replace(tzinfo=None) - datetime(*origin)) / timedelta(days=1):.15g}"

    def has_formula(self, place: Place) -> bool:
        own = place in self._cells and any(children(self._cells[place], "f"))
        return own or self._spread.holding(place) is not None

    def value(self, place: Place) -> str | float | None:
        if not (cell := self._cells.get(place)):
            return None
        kind, text = cell.getAttribute("t"), "".join(map(text_of, children(cell, "v")))
        if kind == "inlineStr":
            return _unspelt("".join(map(text_of, children(cell, "is"))))
        if text and kind == "s":
            return _unspelt(self._package.shared_strings[int(text)])
        return (float(text) if kind in ("", "n") else text) if text else None

    def write(self, place: Place, value: Any) -> None:
        """A ValueError says why it can't."""
        if self.has_formula(place):
            raise ValueError(f"{self.name}!{place} has a formula, which is not written over.")
        if self._headings.holding(place):
            if value == self.value(place):
                return
            raise ValueError(
                f"{self.name}!{place} is a heading of an Excel table, which only Excel can change."
            )
        if value is not None and (area := self.merge_over(place)):
            raise ValueError(f"{self.name}!{place} is hidden in the merged cells {area}.")
        if value is None and place not in self._cells:
            return
        kind, text = self._written(value, place)
        cell = self._cells.get(place) or self._new_cell(place)
        self._empty(cell)
        if isinstance(value, date):
            cell.setAttribute("s", str(self._package.date_style(int(cell.getAttribute("s") or 0))))
        if kind:
            cell.setAttribute("t", kind)
        if value is not None:
            holder = cell.insertBefore(
                new_element(cell, "is" if kind == "inlineStr" else "v"), cell.firstChild
            )
            if kind == "inlineStr":
                holder = holder.appendChild(new_element(cell, "t"))
                holder.setAttribute("xml:space", "preserve")
            holder.appendChild(cell.ownerDocument.createTextNode(text))

    def finish(self) -> None:
        self._put_in_order()
        # So that no reader shows a formula's result from before the filling.
        for place, cell in self._cells.items():
            if self.has_formula(place):
                self._empty(cell)

    def _written(self, value: Any, place: Place) -> tuple[str, str]:
        """The cell's type, and its text."""
        match value:
            case None:
                return "", ""
            case bool():
                return "b", str(int(value))
            case int() | Decimal():
                return "", format(Decimal(value), "f")
            case float() if math.isfinite(value):
                return "", repr(value)
            case str() if len(value) <= _LONGEST_TEXT:
                return "inlineStr", _SPELT.sub(lambda one: f"_x{ord(one[0]):04X}_", value)
            case date() if value.year >= 1904:
                return "", self.serial(value)
        raise ValueError(f"{self.name}!{place} can't hold {value!r:.40}.")

    def _empty(self, cell: Node) -> None:
        for old in [*children(cell, "v"), *children(cell, "is")]:
            cell.removeChild(old)
        for name in filter(cell.hasAttribute, ["t", "vm"]):
            cell.removeAttribute(name)
        self._package.changed.add(self._part)

    def _new_cell(self, place: Place) -> Node:
        """With the look that its row or its column gave the empty place."""
        if place.row not in self._rows:
            self._rows[place.row] = self._data.appendChild(new_element(self._data, "row"))
            self._rows[place.row].setAttribute("r", str(place.row + 1))
        row = self._rows[place.row]
        if row.hasAttribute("spans"):
            row.removeAttribute("spans")
        cell = self._cells[place] = row.appendChild(new_element(row, "c"))
        self._added.add(place)
        cell.setAttribute("r", str(place))
        styles = [
            one.getAttribute("style")
            for one in self._columns
            if int(one.getAttribute("min")) <= place.column + 1 <= int(one.getAttribute("max"))
        ]
        if row.getAttribute("customFormat") in ("1", "true"):
            styles = [row.getAttribute("s")]
        if styles and styles[0]:
            cell.setAttribute("s", styles[0])
        return cell

    def _put_in_order(self) -> None:
        """New rows and cells were added at the end."""
        if not self._added:
            return
        self._data.childNodes[:] = [self._rows[number] for number in sorted(self._rows)]
        for row in (self._rows[number] for number in {place.row for place in self._added}):
            cells = sorted(children(row, "c"), key=lambda cell: Place.of(cell.getAttribute("r")))
            row.childNodes[:] = cells + [one for one in row.childNodes if one.localName != "c"]
        for used in children(self._root, "dimension"):
            rows, columns = zip(*Area.of(used.getAttribute("ref")), *self._added, strict=True)
            area = Area(Place(min(rows), min(columns)), Place(max(rows), max(columns)))
            used.setAttribute("ref", str(area))


def _unspelt(text: str) -> str:
    return re.sub("_x([0-9A-Fa-f]{4})_", lambda found: chr(int(found[1], 16)), text)

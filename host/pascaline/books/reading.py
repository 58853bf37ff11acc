"""What the user has said about how to read a book, and what there is to tell them in return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pascaline.books.columns.header import Slot, candidates, unit_named, units_of
from pascaline.books.columns.names import VENDOR, misspelt
from pascaline.books.columns.reader import read_cells
from pascaline.books.day_counts import day_count_named
from pascaline.books.layouts import Layout
from pascaline.books.notation import Notation
from pascaline.errors import UsageError
from pascaline.trades.book_schema import BOOK_FIELDS
from pascaline.trades.terms import choice_of, shown, squeezed


@dataclass
class Reading:
    notation: Notation = field(default_factory=Notation)
    defaults: dict[Slot, Any] = field(default_factory=dict)  # for the trades that lack them
    columns: dict[Slot, str] = field(default_factory=dict)  # the heading that holds each
    ignore: frozenset[str] = frozenset()  # squeezed headings
    unknown: str = ""  # the field that is to be solved for, if the trades have quotes
    layout: Layout | None = None  # that the user has named
    flags: dict[str, Any] = field(default_factory=dict)  # all that they said, as keywords
    header: list[str] = field(default_factory=list)  # of a table that has none
    #: How the columns were read, and whether any of that was a guess from their contents.
    account: dict[str, None] = field(default_factory=dict)
    guessed: bool = False

    @property
    def quotes(self) -> bool:
        return bool(self.unknown)

    @property
    def answer(self) -> str:
        """The result field that stands first."""
        return "implied_vol" if self.unknown else "price"

    @property
    def notes(self) -> dict[str, None]:
        return self.notation.notes

    def default(self, name: str) -> Any:
        return next((value for slot, value in self.defaults.items() if slot.name == name), None)

    def renamed(self, headings: list[Any]) -> list[Any]:
        """The headings of a DataFrame or of Parquet, which `header` replaces."""
        if self.header and len(self.header) != len(headings):
            counts = f"{len(self.header)} names for {len(headings)} columns"
            raise UsageError(f"header: it has {counts}; give one for each")
        return self.header or headings

    def guess(self, line: str) -> None:
        self.account[line], self.guessed = None, True

    def told(self) -> list[str]:
        return [f"columns are read as: {'; '.join(self.account)}"] if self.account else []

    def take_flags(self) -> None:
        """Check `header`, `ignore`, `columns` and `units`, and take them in."""
        header, ignore = self.flags.get("header") or (), self.flags.get("ignore") or ()
        names = header.split(",") if isinstance(header, str) else header
        self.header = self.flags["header"] = [str(name).strip() for name in names]
        ignored = [ignore] if isinstance(ignore, str) else ignore
        self.ignore = frozenset(squeezed(str(heading)) for heading in ignored)
        self.columns = {s: str(name) for s, name in _by_slot("columns", self.flags.get("columns"))}
        for slot, text in _by_slot("units", self.flags.get("units")):
            if (unit := unit_named(str(text))) not in (units := units_of(slot.spec)):
                cure = f"use one of {', '.join(units)}" if units else "it has none"
                raise UsageError(f"{slot.name}: {shown(text)} is not its unit; {cure}")
            self.notation.units[slot.name] = unit

    def take_defaults(self, defaults: Any) -> None:
        for slot, value in _by_slot("defaults", defaults):
            if slot.field == "valuation_date":
                self.notation.today = self.notation.today or Notation(value).today
            elif slot.field == self.unknown:
                raise UsageError(f"{self.unknown}: it is what is being solved for; leave it out")
            elif value is not None:
                _check_default(slot, value, self.notation.of_caller())
                unit = self.notation.units.get(slot.name, slot.unit)
                self.defaults[replace(slot, unit=unit)] = value


def _by_slot(argument: str, given: Any) -> list[tuple[Slot, Any]]:
    if not isinstance(given, Mapping | None):
        raise UsageError(f"{argument}: {shown(given)} does not fit; give a dictionary by field")
    pairs = []
    for name, value in (given or {}).items():
        slot = next((slot for slot in candidates(str(name)) if slot.rank < VENDOR), None)
        if slot is None:
            near = misspelt(str(name), BOOK_FIELDS, ())
            cure = f"did you mean {near}?" if near else "use one such as spot, rate or exercise"
            raise UsageError(f"{shown(name)} is not a field; {cure}")
        pairs.append((slot, value))
    return pairs


def _check_default(slot: Slot, value: Any, notation: Notation) -> None:
    if slot.field == "day_count":
        try:
            day_count_named(value)
        except ValueError as reason:
            raise UsageError(f"day_count: {shown(value)} {reason}") from None
    cells = read_cells([value], slot, None, notation, {}, records=True)
    if cells.errors:
        raise UsageError(cells.errors[0])
    word, choices = cells.forms[-1], slot.spec.choices
    if isinstance(word, str) and choices and not choice_of(word, choices):
        raise UsageError(f"{slot.name}: {shown(word)} is unknown; use one of {', '.join(choices)}")

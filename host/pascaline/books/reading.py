"""What the user has said about how to read a book, and what there is to tell them in return."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pascaline.books.columns.header import Slot, candidates, unit_named, units_of
from pascaline.books.columns.names import VENDOR, misspelt
from pascaline.books.columns.reader import read_cells
from pascaline.books.day_counts import day_count_named
from pascaline.books.notation import Notation
from pascaline.errors import UsageError
from pascaline.trades.book_schema import BOOK_FIELDS
from pascaline.trades.terms import choice_of, shown, squeezed


@dataclass
class Reading:
    notation: Notation = field(default_factory=Notation)
    defaults: dict[Slot, Any] = field(default_factory=dict)  # for the trades that lack them
    columns: dict[Slot, str] = field(default_factory=dict)  # the heading that holds each
    units: dict[str, str] = field(default_factory=dict)
    ignore: frozenset[str] = frozenset()  # squeezed headings
    unknown: str = ""  # the field that is to be solved for, if the trades have quotes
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

    def told(self) -> list[str]:
        return [f"columns are read as: {'; '.join(self.account)}"] if self.account else []


def checked_reading(
    notation: Notation,
    defaults: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    ignore: Iterable[str] | None = None,
    unknown: str = "",
) -> Reading:
    ignored = [ignore] if isinstance(ignore, str) else ignore or ()
    reading = Reading(
        notation, ignore=frozenset(squeezed(str(h)) for h in ignored), unknown=unknown
    )
    reading.columns = {slot: str(heading) for slot, heading in _by_slot("columns", columns)}
    for slot, text in _by_slot("units", units):
        if (unit := unit_named(str(text))) not in units_of(slot.spec):
            cure = f"use one of {', '.join(units_of(slot.spec))}" if units_of(slot.spec) else ""
            raise UsageError(f"{slot.name}: {shown(text)} is not its unit; {cure or 'it has none'}")
        reading.units[slot.name] = unit
    for slot, value in _by_slot("defaults", defaults):
        if slot.field == "valuation_date":
            notation.today = notation.today or Notation(value).today
        elif slot.field == unknown:
            raise UsageError(f"{unknown}: it is what is being solved for; leave it out")
        elif value is not None:
            _check_default(slot, value, notation.of_caller())
            reading.defaults[replace(slot, unit=reading.units.get(slot.name, slot.unit))] = value
    return reading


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

"""Choose the column that holds each field, from the headings, the contents and the user's word."""

from __future__ import annotations

import re
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pascaline.books.columns import descriptions
from pascaline.books.columns.contents import Contents, side_of
from pascaline.books.columns.header import RATE_UNITS, Slot, candidates, parts_of, with_unit
from pascaline.books.columns.names import LOOSE, SURE, VENDOR, misspelling, misspelt
from pascaline.books.layouts import Layout, items
from pascaline.books.reading import Reading
from pascaline.errors import UsageError
from pascaline.trades.book_schema import BOOK_FIELDS, PRICING, QUOTES, Keywords
from pascaline.trades.fields import TIMES, fields_of
from pascaline.trades.limits import MAX_ASSETS, MAX_COLUMNS
from pascaline.trades.schema import FIELDS, INSTRUMENTS
from pascaline.trades.terms import shown, squeezed

_CREDIT = FIELDS.keys() - INSTRUMENTS["option"].keys() - {"instrument"}
#: Fields that play no part in a table that has none of these others.
_NEEDS = {
    **dict.fromkeys(("weights", "strikes", "correlation"), ("payoff",)),
    "rebate": ("barrier", "barrier_type"),
}
_DROPS = {"dividend_amount", "dividend_fraction"}
_OPEN_INTEREST = {"oi", "openint", "openinterest", "opnintrst"}
#: Under such a heading, "short" or "sell" is no position's side.
_OPINIONS = re.compile("term|hold|gain|tax|rating|rec|signal|view|advice|note|comment")
#: The rank of a column that the user has named.
NAMED = -1


@dataclass
class Choice:
    slots: list[Slot] = field(default_factory=list)
    described: list[int] = field(default_factory=list)  # columns that may hold terms in words
    spare: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what the contents decided

    def slot(self, name: str) -> Slot | None:
        return next((slot for slot in self.slots if slot.name == name), None)


def choose(
    headings: Sequence[Any],
    columns: Sequence[Sequence[Any]] | None,
    reading: Reading,
    table: bool,
    layout: Layout,
) -> Choice:
    """Without `columns`, the headings decide. Raises `UsageError` where neither can.

    A `table` may have any number of columns of its own. A record or a call is written for us, so a
    name there that is nearly a field is taken for a mistake.
    """
    if len(headings) > MAX_COLUMNS:
        limit = f"{len(headings):,} columns pass the limit of {MAX_COLUMNS:,}"
        raise UsageError(f"{limit}; remove those that no trade needs")
    return _Chooser(list(map(str, headings)), columns, reading, table, layout).choice()


class _Chooser:
    def __init__(
        self, names: list[str], columns: Any, reading: Reading, table: bool, layout: Layout
    ) -> None:
        self.layout, self.theirs = layout, _names_in(layout)
        self.ignore = reading.ignore.union(map(squeezed, items(layout.get("ignore"))))
        self.names, self.reading, self.table = names, reading, table
        self.contents = None if columns is None else [Contents(cells) for cells in columns]
        self.keys = [squeezed(name) for name in names]
        self.chosen: dict[str, Slot] = {}
        self.notes: list[str] = []
        #: Columns that have a field, or that the user wants left alone.
        self.taken = {at for at, key in enumerate(self.keys) if key in self.ignore}

    def choice(self) -> Choice:
        self._take_named()
        rivals = self._rivals()
        for name in sorted(rivals, key=lambda name: _ORDER[rivals[name][0].field]):
            free = [slot for slot in rivals[name] if slot.position not in self.taken]
            if name not in self.chosen and (best := self._best(free)):
                self._take(best)
        self._find_symbols()
        self._find_sides()
        slots = sorted(self.chosen.values(), key=lambda slot: slot.position)
        used = {slot.position for slot in slots if slot.field != "instrument"}
        others = [
            at for at, key in enumerate(self.keys) if at not in used and key not in self.ignore
        ]
        described = [at for at in others if descriptions.is_described(self.names[at])]
        spare = [at for at in others if at not in self.taken]
        for at in spare:
            if at not in described:
                self._check_spare(at)
        return Choice([self._checked(slot) for slot in slots], described, spare, self.notes)

    def _take(self, slot: Slot) -> None:
        self.chosen[slot.name] = slot
        self.taken.add(slot.position)

    def _take_named(self) -> None:
        for slot, heading in self.reading.columns.items():
            for wanted, names in ((heading, self.names), (squeezed(heading), self.keys)):
                if wanted in names:
                    at = names.index(wanted)
                    found = with_unit(replace(slot, position=at), *parts_of(self.names[at])[1:])
                    self._take(replace(found, rank=NAMED))
                    break
            else:
                if self.table:
                    cure = f"the headings are {', '.join(map(shown, self.names[:60]))}"
                    raise UsageError(f"{slot.name}: there is no column {shown(heading)}; {cure}")

    def _candidates(self, at: int) -> Sequence[Slot]:
        return self.theirs.get(self.keys[at]) or candidates(self.names[at])

    def _rivals(self) -> dict[str, list[Slot]]:
        """The columns whose headings could give each field."""
        slots = [
            replace(slot, position=at)
            for at in range(len(self.names))
            for slot in self._candidates(at)
            if at not in self.taken and self._wanted(slot)
        ]
        fields = {slot.field for slot in (*slots, *self.chosen.values())}
        assets = self._asset_count([*slots, *self.chosen.values()], fields)
        fields |= {slot.field for slot in self.reading.defaults}
        rivals: dict[str, list[Slot]] = {}
        for slot in slots:
            # One such column alone, say `principal`, does not make a table one of bonds.
            if self.table and slot.field in _CREDIT and len(fields & _CREDIT) == 1:
                continue
            if self.table and not fields.intersection(_NEEDS.get(slot.field, [slot.field])):
                continue
            lone = slot.field == "dividend_time" and not _DROPS & fields
            if (lone and slot.rank >= SURE) or not self._numbers_assets(slot, assets, slots):
                continue
            rivals.setdefault(slot.name, []).append(slot)
        return rivals

    def _wanted(self, slot: Slot) -> bool:
        if slot.field == self.reading.unknown == "vol":
            return False
        if self.contents is None:
            quote = self.reading.quotes and slot.field == "price"
            return slot.rank < VENDOR and (quote or slot.field in _KEYWORDS)
        if slot.field == "valuation_date" and slot.rank >= VENDOR:
            return self.reading.notation.today is None
        if slot.field == "quantity" and slot.rank >= VENDOR:  # a chain counts the contracts traded
            return not _OPEN_INTEREST.intersection(self.keys)
        if slot.field in QUOTES:
            return self.reading.quotes
        return slot.field not in ("symbol", "side")

    def _asset_count(self, slots: list[Slot], fields: set[str]) -> int:
        """The most assets that a trade here can have."""
        spots = {slot.assets[0] for slot in slots if slot.field == "spot" and slot.assets}
        if "correlation" in fields and (_is_plain("spot", slots) or not spots):
            return MAX_ASSETS
        return next(count for count in range(len(spots) + 1) if count + 1 not in spots) or 1

    def _numbers_assets(self, slot: Slot, assets: int, slots: list[Slot]) -> bool:
        """Whether the number in a heading counts assets, as that of `IV30` or `Q1` does not."""
        if not slot.assets or slot.field not in FIELDS:
            return True
        if slot.rank < SURE and (slot.field == "spot" or not self.table):
            return (
                max(slot.assets) <= MAX_ASSETS
                or assets >= MAX_ASSETS
                or not _is_plain(slot.field, slots)
            )
        if slot.rank >= LOOSE and assets == 1 and _is_plain("spot", slots):
            return False
        return min(slot.assets) >= 1 and (max(slot.assets) <= assets or slot.field == "correlation")

    def _best(self, slots: list[Slot]) -> Slot | None:
        if self.contents is not None:
            slots = self._by_contents(slots, self.contents)
        if not slots:
            return None
        best, *others = sorted(slots, key=lambda slot: slot.rank)
        for other in others:
            if other.rank == best.rank and best.field in (*_SPELT, *QUOTES):
                self._check_same(best, other)
        return best

    def _by_contents(self, slots: list[Slot], contents: list[Contents]) -> list[Slot]:
        """A column that holds something else gives way, or is spare if its heading is unsure."""
        if len(slots) == 1 and slots[0].rank < LOOSE:
            field = slots[0].field
            if field == "id" or (field in PRICING and (field != "vol" or not self.table)):
                return slots
        fitting = [
            slot
            for slot in slots
            if contents[slot.position].fits(slot)
            # Under these, a date is more often that of a quote than of the expiry.
            and not (self.keys[slot.position] in ("time", "term") and contents[slot.position].dates)
        ]
        if not fitting:
            sure = (*PRICING, *QUOTES, "valuation_date", "id")
            return [slot for slot in slots if slot.rank < LOOSE and slot.field in sure]
        if fitting[0].field == "vol":
            return self._without_volume(fitting, contents)
        if fitting[0].field == "maturity" and not self._today_is_sure():
            return [slot for slot in fitting if not contents[slot.position].are_dates] or fitting
        return fitting

    def _today_is_sure(self) -> bool:
        column = self.chosen.get("valuation_date")
        return self.reading.notation.today is not None or bool(column and column.rank < VENDOR)

    def _without_volume(self, slots: list[Slot], contents: list[Contents]) -> list[Slot]:
        for slot in slots:
            cells = contents[slot.position]
            if self.keys[slot.position] == "vol" and not slot.unit and cells.are_counts:
                others = [other for other in slots if other is not slot]
                in_chain = _OPEN_INTEREST.intersection(self.keys) or max(cells.numbers) > 500
                if (others and cells.numbers != [1]) or (self.table and in_chain):
                    name = self.names[slot.position]
                    cure = f"--column vol={_quoted(name)} overrides"
                    self.notes.append(f"{name} holds whole numbers, so it is a volume; {cure}")
                    return others
        return slots

    def _check_same(self, one: Slot, other: Slot) -> None:
        cells = [list(self.contents[s.position].cells) for s in (one, other) if self.contents]
        if not cells or one.unit != other.unit or repr(cells[0]) != repr(cells[1]):
            first, second = self.names[one.position], self.names[other.position]
            twice = f"{shown(first)} and {shown(second)} both give it; rename or remove one"
            cure = f", or choose with --column {one.name}={_quoted(first)}" * self.table
            raise UsageError(f"{one.name}: {'columns ' * self.table}{twice}{cure}")

    def _find_symbols(self) -> None:
        """Symbols are known by their form, whatever their heading."""
        if self.contents is None or "symbol" in self.chosen:
            return
        ours = {s.position for s in self.chosen.values() if s.field in ("id", "instrument")}
        ours |= {s.position for s in self.chosen.values() if s.field == "underlying"}
        shares = {
            at: contents.symbol_share
            for at, contents in enumerate(self.contents)
            if at in ours or at not in self.taken
        }
        if any(shares.values()):
            self._take(Slot(max(shares, key=shares.__getitem__), "symbol", rank=VENDOR))

    def _find_sides(self) -> None:
        """A quantity takes its sign from a column of buys and sells, whatever its heading."""
        if self.contents is None or "quantity" not in self.chosen or "side" in self.chosen:
            return
        words, ranks = self.layout.words("side"), {}
        signed = min(self.contents[self.chosen["quantity"].position].numbers, default=0) < 0
        for at in set(range(len(self.names))) - self.taken:
            cells, key = self.contents[at], self.keys[at]
            rank = min((s.rank for s in self._candidates(at) if s.field == "side"), default=None)
            if rank is not None:
                # Under most of these headings, a word that we do not know may well mean a sale.
                sure = key not in ("position", "direction") and not cells.fits(Slot(at, "right"))
                if sure or cells.share(lambda cell: side_of(cell, words)):
                    ranks[at] = rank
            elif not signed and not _OPINIONS.search(key) and cells.are_sides:
                ranks[at] = VENDOR + 1
        if ranks:
            at = min(ranks, key=ranks.__getitem__)
            self._take(Slot(at, "side", rank=ranks[at]))

    def _check_spare(self, at: int) -> None:
        """Refuse a column that is left over if the price would be wrong without it."""
        name, cells = self.names[at], self.contents[at] if self.contents else None
        present = {slot.field for slot in (*self.chosen.values(), *self.reading.defaults)}
        lead = "column " * self.table
        cure = f", or give --ignore {_quoted(name)}" * self.table
        stem = re.sub(r"[\d_]+$", "", parts_of(name)[0])
        if squeezed(stem) in ("div", "divs", "dividend"):
            given = present & {"dividend_yield", "dividends", *_DROPS}
            if not given and (cells is None or any(cells.numbers) or not self.table):
                how = f"give --column dividend_yield={_quoted(name)}" if self.table else ""
                how = how or "rename it dividend_yield"
                both = "this could be a yield or an amount"
                raise UsageError(f"{lead}{name}: {both}; {how}, or name it dividend_amount{cure}")
            return
        if candidates(name) or not stem or self.keys[at] in self.theirs:
            return
        field = misspelt(stem, _SPELT, present)
        if field is None or (self.table and field in _CREDIT and not present & _CREDIT):
            return
        if self.table and cells is not None:
            supplied = field in present or ("symbol" in present and field in _IN_SYMBOLS)
            numbered = squeezed(stem) == squeezed(field) and BOOK_FIELDS[field].required
            needs = ("payoff",) if field == "cash" else _NEEDS.get(field, present)
            idle = not present.intersection(needs)
            idle |= field == "exercise" and bool(cells.numbers or cells.dates)
            if supplied or numbered or idle or not cells.sample or not cells.fits(Slot(at, field)):
                return
        if field != self.reading.unknown:
            raise UsageError(lead + misspelling(name, field) + cure)

    def _checked(self, slot: Slot) -> Slot:
        """The slot, with the unit that the user or its contents give it."""
        name = self.names[slot.position]
        if slot.assets and not 1 <= min(slot.assets) <= max(slot.assets) <= MAX_ASSETS:
            raise UsageError(
                f"column {name}: number the assets from 1 to the limit of {MAX_ASSETS}"
            )
        units: Mapping[str, str] = self.reading.notation.units
        if unit := units.get(slot.name, units.get(slot.field)):
            return replace(slot, unit=unit, remark="")
        if slot.unit in RATE_UNITS and slot.spec.amount and slot.kind not in TIMES:
            raise UsageError(f"column {name}: this cannot be a percentage; give the amount itself")
        implied = slot.field == "vol" and re.search("iv|impl", self.keys[slot.position])
        if implied and self.contents is not None and not slot.unit:
            # A chain's implied vols reach far in the wings, but most of them lie near the middle.
            numbers = [each for each in self.contents[slot.position].numbers if each > 0]
            if numbers and not 2 <= (middle := statistics.median(numbers)) < 5:
                return replace(slot, unit="percent" if middle >= 5 else "fraction")
        return slot


#: Today is settled before the maturity, and every field that a price needs before the others.
_ORDER = {name: place for place, name in enumerate(dict.fromkeys(["valuation_date", *BOOK_FIELDS]))}
_SPELT = {name: BOOK_FIELDS[name] for name in (*PRICING, "valuation_date", "day_count")}
_KEYWORDS = fields_of(Keywords)
_IN_SYMBOLS = ("maturity", "right", "strike")


def _names_in(layout: Layout) -> dict[str, list[Slot]]:
    """What a layout says that its headings hold. One of our own names still counts before it."""
    slots = {}
    for name, headings in layout.section("names").items():
        if name not in BOOK_FIELDS:
            raise UsageError(f"layout {layout.name}: {shown(name)} is not a field; correct it")
        for place, (heading, unit, _) in enumerate(map(parts_of, items(headings))):
            slots[squeezed(heading)] = [Slot(0, name, rank=VENDOR + place / 1000, unit=unit)]
    return slots


def _is_plain(field: str, slots: list[Slot]) -> bool:
    """Whether some heading gives the field with no asset's number."""
    return any(slot.field == field and not slot.assets for slot in slots)


def _quoted(heading: str) -> str:
    return heading if re.fullmatch(r"[\w.-]+", heading) else f'"{heading}"'

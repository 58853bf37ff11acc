"""What a heading can mean, before the column's contents are seen."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pascaline.books.columns.names import MEANINGS, VENDOR
from pascaline.books.notation import PER_YEAR
from pascaline.trades.book_schema import BOOK_FIELDS, PRICING
from pascaline.trades.fields import TIMES, Field, Kind
from pascaline.trades.limits import MAX_COLUMNS
from pascaline.trades.terms import plain, squeezed

#: What a column's numbers are divided by, under each unit that it can have.
TIME_UNITS = {
    "years": 1,
    "months": PER_YEAR["m"],
    "weeks": PER_YEAR["w"],
    "days": PER_YEAR["d"],
    "trading-days": 252,
    "hours": 24 * PER_YEAR["d"],
}
RATE_UNITS = {"fraction": 1, "percent": 100, "bp": 10_000}
AMOUNT_UNITS: dict[str, float] = {"ones": 1, "hundredths": 100, "thousandths": 1000}
_DIVISORS = TIME_UNITS | RATE_UNITS | AMOUNT_UNITS

_SPELLINGS = {
    "years": "y|yrs?|years?",
    "months": "m|months?",
    "weeks": "w|weeks?",
    "days": "d|(?:calendar_?|cal_)?days?",
    "trading-days": "(?:trading|business|working|bus|biz|b)_?days?",
    "hours": "h|hrs|hours?",
    "bp": "bps?|basis_points",
    "thousandths": "thousandths|x_?1_?000|times_1_?000",
}
_UNIT = "|".join(_SPELLINGS.values())
_UNIT_LAST = re.compile(rf"(.+?)_((?:in_)?(?:{_UNIT}))")
_UNIT_FIRST = re.compile(rf"({_UNIT})_(?:to|until|till)_(.+)")
#: Names that have their unit in them.
_NAMED_UNITS = {
    **dict.fromkeys(("dte", "days", "daysleft"), "days"),
    **dict.fromkeys(("tradingdays", "businessdays"), "trading-days"),
}
_NUMBERED = re.compile(r"(.*?[^\W\d_])_?(\d{1,3})(?:_(\d{1,3}))?")
_REMARK = re.compile(r"(?<=\S)\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_PERCENT = re.compile(r"%|(?<![a-z])(?:in[ _])?(?:pct|percent)\b|\bin %", re.IGNORECASE)
_DAYS_TO = re.compile(r"((?:trading|business)?days)to(?:exp|expiry|expire|expiration|maturity)")
#: The time of a snapshot, as in `bid_1545`.
_SNAPSHOT = re.compile(r"_(?:[01]\d[0-5]\d|eod)$")


@dataclass(frozen=True)
class Slot:
    """A column that holds a field, or one asset's part of it."""

    position: int
    field: str
    assets: tuple[int, ...] = ()  # the numbers in its heading, counted from 1
    rank: float = 0  # how sure its heading is; see `names`
    unit: str = ""  # empty until something settles it
    remark: str = ""  # what its heading says in brackets, if that is no unit that we know

    @property
    def name(self) -> str:
        return "_".join([self.field, *map(str, self.assets)])

    @property
    def spec(self) -> Field:
        return BOOK_FIELDS[self.field]

    @property
    def kind(self) -> Kind:
        one_of_many = self.assets and self.spec.kind in (Kind.PER_ASSET, Kind.MATRIX)
        return Kind.NUMBER if one_of_many else self.spec.kind

    @property
    def divisor(self) -> float:
        return _DIVISORS.get(self.unit, 1)


def units_of(spec: Field) -> Sequence[str]:
    """The units that a field can be given in."""
    if spec.kind in TIMES:
        return list(TIME_UNITS)
    if spec.kind in (Kind.NUMBER, Kind.PER_ASSET, Kind.MATRIX):
        return list(AMOUNT_UNITS if spec.amount else RATE_UNITS)
    return []


def unit_named(text: str) -> str:
    """The unit that a text spells, or nothing."""
    if _PERCENT.search(text):
        return "percent"
    word = plain(text).removeprefix("in_")
    spelt = (unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word))
    return word if word in _DIVISORS else next(spelt, "")


def header_score(cells: Sequence[Any]) -> int:
    """How much a row looks like a header: ten for each pricing field, and a little for others."""
    texts = [cell for cell in cells[:MAX_COLUMNS] if isinstance(cell, str)]
    found = [slots[0] for text in texts if (slots := candidates(text))]
    sure = {
        slot.field
        for slot in found
        if slot.rank < VENDOR and (slot.field in PRICING or slot.field in ("id", "valuation_date"))
    }
    others = {slot.field for slot in found} - sure
    symbols = any(squeezed(text).endswith(("symbol", "instrumentname")) for text in texts)
    if len(sure) + len(others) < 2 and not symbols:
        return 0
    return 10 * len(sure) + min(len(others) + symbols, 9)


@functools.lru_cache(maxsize=4096)
def candidates(heading: str) -> tuple[Slot, ...]:
    """Each field that a heading may name. The slots have no position yet."""
    if len(heading) > 80:
        return ()
    name, unit, remark = parts_of(heading)
    assets: tuple[int, ...] = ()
    found = MEANINGS.get(squeezed(name))
    if not found and (timed := MEANINGS.get(squeezed(_SNAPSHOT.sub("", name)))):
        found = [(field, VENDOR + rank / 10) for field, rank in timed]
    if not found and (numbered := _NUMBERED.fullmatch(name)):
        found = [each for each in MEANINGS.get(squeezed(numbered[1]), ()) if each[1] < VENDOR]
        assets = tuple(int(number) for number in numbered.groups()[1:] if number)
    if not found and not unit and (days := _DAYS_TO.fullmatch(squeezed(name))):
        found, unit = [("maturity", VENDOR + 0.9)], unit_named(days[1])
    slots = []
    for field, rank in found or ():
        slot = Slot(0, "strikes" if assets and field == "strike" else field, assets, rank)
        if slot.spec.numbered == 2 and len(assets) == 1 and 10 < assets[0] < 100:
            slot = replace(slot, assets=divmod(assets[0], 10))
        if not assets or len(slot.assets) == slot.spec.numbered:
            slots.append(with_unit(slot, unit, remark))
    return tuple(slots)


def with_unit(slot: Slot, unit: str, remark: str) -> Slot:
    """A heading with a unit is a little less sure than the same heading without."""
    rank = slot.rank + (0.5 if (unit or remark) and slot.rank < VENDOR else 0)
    # A percentage of an amount is kept, so that it is refused.
    if unit in units_of(slot.spec) or (unit in RATE_UNITS and slot.spec.kind not in TIMES):
        return replace(slot, rank=rank, unit=unit)
    return replace(slot, rank=rank, remark=remark or unit)


def parts_of(heading: str) -> tuple[str, str, str]:
    """A heading's name, its unit, and a remark in brackets that is no unit."""
    bracket = _REMARK.search(heading)
    if bracket and re.fullmatch(r"[1-9][\d_]*", plain(bracket[1])):  # such as "Spot (2)"
        bracket = None
    remark = bracket[1].strip() if bracket else ""
    name = plain(_PERCENT.sub(" ", heading[: bracket.start()] if bracket else heading))
    unit = "percent" if _PERCENT.search(heading) else unit_named(remark)
    remark = "" if unit else remark
    if squeezed(name) in MEANINGS:
        return name, unit or _NAMED_UNITS.get(squeezed(name), ""), remark
    if first := _UNIT_FIRST.fullmatch(name):
        return first[2], unit or unit_named(first[1]), remark
    if (last := _UNIT_LAST.fullmatch(name)) and len(last[2]) > 2:
        return last[1], unit_named(last[2]), remark
    return name, unit, remark

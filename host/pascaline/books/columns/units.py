"""Columns whose unit is in doubt: days or years, percent or fraction, ones or thousandths.

A unit belongs to a column. So one row that looks wrong puts the whole column in doubt, and the rows
that look right under both units say so too. Nothing is rescaled on a guess.
"""

from __future__ import annotations

import re

import numpy as np

from pascaline.arrays import Bools
from pascaline.books.columns.cells import Cells
from pascaline.books.columns.header import Slot

#: A value of this size or more is more often a percentage than a fraction.
_PERCENTAGES = {
    "vol": 3,
    "firm_vol": 3,
    **dict.fromkeys(("rate", "coupon_rate", "long_run_rate", "rate_vol"), 0.3),
    "dividend_yield": 0.25,
}
#: The longest that an option's life in years usually is, whole or not.
_LONGEST_WHOLE, _LONGEST = 5, 30
#: A strike that is this many times the spot is in other units.
_THOUSANDTHS, _HUNDREDTHS = 250, 50
_SCALES = re.compile(r"cent|pence|paise|\bgbx\b|thousand|million|000|\b(k|mm|mn|100)\b|tick", re.I)
_PERIODS = re.compile(r"da[iy]|week|month|quarter|simple|annually|discrete|point|variance", re.I)


class Doubts:
    """The doubts about one book's columns. One that arises stays for the rest of the book."""

    def __init__(self, table: bool) -> None:
        self._table = table
        self._texts: dict[str, str] = {}

    def of(self, read: dict[Slot, Cells], bonds: bool) -> list[tuple[Bools, str]]:
        """The rows that are in doubt, and what to tell them."""
        doubts = []
        for slot, cells in read.items():
            if slot.unit or not cells.bare.any():
                continue
            if slot.name not in self._texts and (text := _doubt(slot, cells, read, bonds)):
                self._texts[slot.name] = f"{slot.field}: {text}"
            if slot.name in self._texts:
                rows = cells.bare & (cells.numbers != 0) & (self._table | _either(slot, cells))
                doubts.append((rows, self._texts[slot.name]))
        return doubts


def _either(slot: Slot, cells: Cells) -> Bools:
    """Records need not share a unit, so only those that could have the other one are in doubt."""
    if slot.field == "maturity":
        return cells.numbers >= 1
    return np.abs(cells.numbers) >= (1 if slot.field == "vol" else _PERCENTAGES.get(slot.field, 0))


def _doubt(slot: Slot, cells: Cells, read: dict[Slot, Cells], bonds: bool) -> str | None:
    values, flag = cells.numbers[cells.bare], f"--unit {slot.field}="
    values = values[np.isfinite(values)]
    most = np.abs(values).max(initial=0)
    if _unknown_unit(slot, read):
        return f"the heading's unit ({slot.remark}) is not applied; convert it, or give {flag}UNIT"
    if most >= _PERCENTAGES.get(slot.field, np.inf):
        reason = (
            f"the column holds {most:g}, which looks like a percentage but is read as {most:.0%}"
        )
        return f"{reason}; settle it with {flag}percent or {flag}fraction"
    if slot.field == "maturity":
        whole = (values % 1 == 0).all() and ((values > _LONGEST_WHOLE) & (values != 10)).any()
        if most > 100 or (not bonds and (whole or most > _LONGEST)):
            reason = f"the column holds {most:g}, which looks like days but is read as years"
            return f"{reason}; settle it with {flag}days, {flag}trading-days or {flag}years"
    spots = (each for other, each in read.items() if other.name == "spot")
    spot = next(spots, None) if slot.name == "strike" else None
    if spot is not None and (cells.numbers / _HUNDREDTHS >= spot.numbers).any():
        both = cells.bare & (cells.numbers > 0) & (spot.numbers > 0) & np.isfinite(spot.numbers)
        with np.errstate(all="ignore"):
            ratio = np.median(cells.numbers[both] / spot.numbers[both]) if both.any() else 1
        if ratio >= _HUNDREDTHS:
            unit = "thousandths" if ratio >= _THOUSANDTHS else "hundredths"
            reason = f"the column is about {float(f'{ratio:.1g}'):,.0f} times the spot"
            return f"{reason}; if it is in {unit}, give {flag}{unit}, or else {flag}ones"
    return None


def _unknown_unit(slot: Slot, read: dict[Slot, Cells]) -> bool:
    if not slot.remark:
        return False
    if slot.field in ("maturity", "dividend_time"):
        return not re.search(r"y(ea)?r|act|frac", slot.remark, re.IGNORECASE)
    if not slot.spec.amount:
        return bool(_PERIODS.search(slot.remark))
    # Amounts that are all in pence give a price in pence.
    amounts = {each.remark.lower() for each in read if each.name in ("spot", "strike")}
    return bool(_SCALES.search(slot.remark)) and len(amounts | {slot.remark.lower()}) > 1

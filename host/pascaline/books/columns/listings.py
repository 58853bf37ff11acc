"""Fill in and check a book's expiries, rights and strikes from its symbols."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time, timezone
from typing import Any

import numpy as np

from pascaline.arrays import Bools, Floats
from pascaline.books.chunk import Chunk
from pascaline.books.columns.cells import UNDATED, Cells, is_blank, places_of
from pascaline.books.columns.header import AMOUNT_UNITS, TIME_UNITS, Slot
from pascaline.books.columns.symbols import Symbols
from pascaline.books.columns.today import moments
from pascaline.books.day_counts import DAYS_A_YEAR, actual_365, day_count_named
from pascaline.books.reading import Reading
from pascaline.trades.terms import choice_of, shown

#: Vendors count to the open or the close, from yesterday or today, and over holidays or not.
_SLACK_DAYS, _SLACK_SHARE = 3.5, 0.03
COIN_HOUR = "08:00Z"
_COIN_HOUR = time(8, tzinfo=timezone.utc)


class Listings:
    """One book's use of its symbols. A unit that they have settled stays settled."""

    def __init__(self, reading: Reading) -> None:
        self._account, self._notation = reading.account, reading.notation
        self.unsure_today = False  # it is that of the latest trade, so a column of days is surer
        self._units: dict[str, str] = {}

    def apply(
        self, symbols: Symbols, todays: Any, day_counts: Any, read: dict[Slot, Cells], chunk: Chunk
    ) -> None:
        """Change `read` in place, and warn the rows where a column and its symbol disagree."""
        days, years, faults = self._ahead(symbols, todays, day_counts)
        blank = _column("maturity", read, len(days))[1].codes == 0
        chunk.errors.update({row: why for row, why in faults.items() if blank[row]} | chunk.errors)
        wrong = {
            "strike": self._strikes(symbols, read),
            "right": self._rights(symbols, read),
            "maturity": self._maturities(symbols, days, years, read),
        }
        for name, rows in wrong.items():
            what = "the symbol's"
            if name == "maturity" and self.unsure_today:
                what += ", counted from the latest trade"
            chunk.doubt(
                rows, f"{name}: it differs from {what}, and the column's is used; check both"
            )

    def _ahead(
        self, symbols: Symbols, todays: Any, day_counts: Any
    ) -> tuple[Floats, Floats, dict[int, str]]:
        """The days and the years to each expiry, or NaN where today is not known, and errors."""
        notation, count = self._notation, len(symbols.found)
        starts = moments([None] * count if todays is None else todays, notation)
        counts = [""] * count if day_counts is None else list(map(str, day_counts))
        expiries = np.nan_to_num(symbols.expiry).astype(int).tolist()
        keys = list(zip(starts, expiries, symbols.deribit.tolist(), counts, strict=True))
        rows, places = places_of(keys)
        ahead, faults = np.full((2, len(rows)), np.nan), {}
        for place, (today, expiry, coin, name) in enumerate(keys[row] for row in rows):
            if expiry and (today := today or notation.today):
                day, hour = datetime.fromordinal(expiry), _COIN_HOUR if coin else None
                try:
                    own = actual_365 if is_blank(name) else day_count_named(name)
                    ahead[:, place] = [
                        notation.years_to(today, day, c, hour) for c in (actual_365, own)
                    ]
                except ValueError as reason:
                    faults[place] = f"maturity: {day:%Y-%m-%d} {reason}"
        bad = {
            row: faults[at]
            for row, at in enumerate(places.tolist() if faults else ())
            if at in faults
        }
        return ahead[0, places] * DAYS_A_YEAR, ahead[1, places], bad

    def _strikes(self, symbols: Symbols, read: dict[Slot, Cells]) -> Bools:
        slot, cells = _column("strike", read, len(symbols.found))
        both = symbols.found & cells.bare

        def agree(divisor: float) -> Bools:
            return np.isclose(cells.numbers / divisor, symbols.strike, rtol=1e-6, atol=6e-3)

        if not slot.unit:
            shares = {unit: agree(by)[both] for unit, by in AMOUNT_UNITS.items()}
            self._settle(slot, shares, AMOUNT_UNITS, read)
        _fill(cells, symbols.found, symbols.strike)
        return symbols.found & np.isfinite(cells.numbers) & ~agree(1)

    def _rights(self, symbols: Symbols, read: dict[Slot, Cells]) -> Bools:
        _, cells = _column("right", read, len(symbols.found))
        for right in ("call", "put"):
            cells.codes[(cells.codes == 0) & (symbols.right == right)] = cells.code_of(right)
        words = np.array([choice_of(str(form), ("call", "put")) for form in cells.forms], object)
        return symbols.found & (words[cells.codes] != symbols.right)

    def _maturities(
        self, symbols: Symbols, days: Floats, years: Floats, read: dict[Slot, Cells]
    ) -> Bools:
        slot, cells = _column("maturity", read, len(days))
        both, dated = symbols.found & cells.bare, np.isfinite(days)

        def agree(divisor: float, days: Floats) -> Bools:
            with np.errstate(all="ignore"):
                gap = np.abs(cells.numbers / divisor * DAYS_A_YEAR - days)
            return gap <= _SLACK_DAYS + _SLACK_SHARE * np.abs(days)

        if not slot.unit:
            shares = {unit: agree(by, days)[both & dated] for unit, by in TIME_UNITS.items()}
            if self.unsure_today or not (both & dated).any():
                alone = _same_today(symbols.expiry[both], cells.numbers[both])
                shares = alone if any(each.any() for each in alone.values()) else shares
            unit = self._settle(slot, shares, TIME_UNITS, read)
            if unit not in ("", "years") and not self.unsure_today and (both & dated).any():
                exact = both & dated & agree(1, days)
                cells.numbers[exact] = years[exact]
                self._account["where it agrees with them, the time is counted from today"] = None
        cells.codes[(cells.codes == 0) & symbols.found & ~dated] = cells.code_of(UNDATED)
        _fill(cells, dated, years)
        # Two dates either are the same day or are not, to within the hour of expiry.
        same_day = np.abs(cells.numbers - years) < 1.5 / DAYS_A_YEAR
        rough = cells.bare & (not self.unsure_today or slot.unit == "trading-days")
        return dated & np.isfinite(cells.numbers) & ~np.where(rough, agree(1, days), same_day)

    def _settle(
        self, slot: Slot, agreed: dict[str, Bools], by: dict[str, float], read: dict[Slot, Cells]
    ) -> str:
        """Give the column the unit under which most of its rows agree with their symbols."""
        if slot.name not in self._units:
            shares = {unit: rows.mean() for unit, rows in agreed.items() if len(rows)}
            if max(shares.values(), default=0) < 0.5:
                return ""
            self._units[slot.name] = max(shares, key=shares.__getitem__)
        unit, cells = self._units[slot.name], read.pop(slot)
        read[replace(slot, unit=unit)] = cells
        if by[unit] != 1:
            cells.numbers[cells.bare] /= by[unit]
            self._account[f"{slot.name} in {unit}, as the symbols show"] = None
        return unit


def no_options(texts: Sequence[Any], symbols: Symbols, read: dict[Slot, Cells]) -> dict[int, str]:
    """The errors of the rows for shares, cash and totals, which have neither symbol nor strike."""
    if any(slot.field in ("payoff", "instrument") for slot in read):
        return {}
    other = ~symbols.found & (_column("strike", read, len(texts))[1].codes == 0)
    reason = "is not an option's, and the row has no strike; only options are priced"
    return {row: f"symbol: {shown(texts[row])} {reason}" for row in np.flatnonzero(other).tolist()}


def _same_today(expiries: Floats, numbers: Floats) -> dict[str, Bools]:
    """With no date for today, a column's unit is the one that counts every expiry from one day."""
    if not len(expiries) or np.ptp(expiries) < 2 * _SLACK_DAYS or not np.isfinite(numbers).all():
        return {}
    todays = {u: expiries - numbers * (DAYS_A_YEAR / TIME_UNITS[u]) for u in ("years", "days")}
    return {unit: np.array([np.ptp(each) <= _SLACK_DAYS]) for unit, each in todays.items()}


def _column(name: str, read: dict[Slot, Cells], count: int) -> tuple[Slot, Cells]:
    slot = next((slot for slot in read if slot.name == name), Slot(-1, name))
    return slot, read.setdefault(slot, Cells.blank(count))


def _fill(cells: Cells, rows: Bools, numbers: Floats) -> None:
    rows = rows & (cells.codes == 0)
    cells.codes[rows], cells.numbers[rows] = cells.code_of(()), numbers[rows]

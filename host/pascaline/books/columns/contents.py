"""Judge from a column's cells whether it can hold the field that its heading suggests."""

from __future__ import annotations

import difflib
import functools
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from pascaline.books.columns import symbols
from pascaline.books.columns.cells import distinct, is_blank, texts_in
from pascaline.books.columns.header import Slot
from pascaline.books.dates import Dates
from pascaline.books.notation import Notation, is_tenor
from pascaline.books.numerals import Percent
from pascaline.trades.fields import NUMERIC, TIMES, Kind
from pascaline.trades.terms import choice_of, plain, squeezed

_SAMPLE = 48
_PLAIN_SIDES = ("buy", "sell", "bought", "sold", "long", "short", "bot", "sld", "bto", "sto", "stc")
_ORDER = re.compile("(you)?(buy|bought|sell|sold)(to(open|close|cover)|short|opening.*|closing.*)")


def side_of(cell: Any, words: Mapping[str, str]) -> int:
    """1 for a long position, -1 for a short one, and 0 if the cell says neither."""
    text = f"{cell:g}" if isinstance(cell, float) else str(cell).strip().casefold()
    word = words.get(text) or words.get(plain(text).replace("_", " "))
    if word is None:
        verbs = re.findall(r"(?<![a-z])(?:short)?(?:(buy|bought)|sell|sold)", text[:200])
        return 0 if len(set(map(bool, verbs))) != 1 else 1 if verbs[0] else -1
    return -1 if word == "short" else 1


class Contents:
    """A sample of one column's different cells, without the blanks."""

    def __init__(self, cells: Sequence[Any]) -> None:
        self.cells = cells

    @functools.cached_property
    def sample(self) -> list[Any]:
        filled = [cell for cell in distinct(self.cells)[0] if not is_blank(cell)]
        return filled[:: len(filled) // _SAMPLE + 1]

    def share(self, test: Callable[[Any], object]) -> float:
        return sum(map(bool, map(test, self.sample))) / max(len(self.sample), 1)

    @functools.cached_property
    def numbers(self) -> list[float]:
        return [number for number in map(_number, self.sample) if number is not None]

    @functools.cached_property
    def dates(self) -> list[datetime]:
        return [day for day in map(_date, self.sample) if day is not None]

    @property
    def are_dates(self) -> bool:
        return 2 * len(self.dates) > len(self.sample)

    @property
    def are_counts(self) -> bool:
        """Whole numbers with no percent sign, as a volume is."""
        whole = all(each % 1 == 0 and not isinstance(each, Percent) for each in self.numbers)
        return bool(self.numbers) and whole

    @property
    def are_sides(self) -> bool:
        """Mostly a plain buy or sell, or anywhere a broker's order, such as "Sell to Open"."""
        words = [squeezed(cell) for cell in self.sample if isinstance(cell, str)]
        plainly = sum(word in _PLAIN_SIDES for word in words)
        return 2 * plainly > len(self.sample) or any(map(_ORDER.fullmatch, words))

    @property
    def symbol_share(self) -> float:
        """Of the cells that are not just a ticker, as a position file's shares are."""
        texts = texts_in(self.cells[:500])
        if max(map(len, texts), default=0) <= 8 or not re.search("[CPcp]", "".join(texts)):
            return 0
        return self.share(symbols.parsed)

    def fits(self, slot: Slot) -> bool:
        """A blank column fits any field that has a default."""
        if not self.sample:
            return not slot.spec.required
        if slot.field == "right":  # beside the options there may be shares, cash and totals
            return self.share(lambda cell: _holds(slot, cell)) > 0.25
        return self.share(lambda cell: _holds(slot, cell)) >= 0.5


def _holds(slot: Slot, cell: Any) -> bool:
    text = cell.strip() if isinstance(cell, str) else None
    if slot.field == "valuation_date":
        return _date(cell) is not None
    if slot.field == "underlying":
        return text is not None and _number(text) is None and not symbols.parsed(text)
    if slot.kind in (Kind.WORD, Kind.FLAG) and not slot.spec.choices:
        return True
    if text and slot.spec.choices and not re.search(r"\d", text):
        near = difflib.get_close_matches(squeezed(text), slot.spec.choices, cutoff=0.8)
        return bool(choice_of(text, slot.spec.choices) or near)
    if slot.kind is Kind.WORD:
        return callable(cell)
    # A spreadsheet's error or formula stands where a value should be, and must be reported.
    if isinstance(cell, list | tuple | dict | np.ndarray) or (text and text[0] in "[{#="):
        return True
    if slot.kind in TIMES and (isinstance(cell, timedelta) or _date(cell) or _is_times(text)):
        return True
    return slot.kind in (*NUMERIC, Kind.SCHEDULE) and _number(cell) is not None


def _is_times(text: str | None) -> bool:
    return bool(text and (is_tenor(text) or re.fullmatch(r"[\d.,;| ]+|[-\d]{10}[,;| ].*", text)))


_POINT, _COMMA = Notation(decimal="point"), Notation(decimal="comma")


def _number(cell: Any) -> float | None:
    for notation in (_POINT, _COMMA):
        try:
            return notation.number(cell)
        except ValueError:
            continue
    return None


def _date(cell: Any) -> datetime | None:
    for order in ("mdy", "dmy"):
        try:
            return Dates(order, {}).read(cell)
        except ValueError:
            continue
    return None

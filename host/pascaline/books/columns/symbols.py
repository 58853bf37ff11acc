"""Listed options' symbols and descriptions: the underlying, expiry, right and strike."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from pascaline.arrays import Bools, Floats
from pascaline.books.columns.cells import distinct
from pascaline.books.dates import MONTHS

_ROOT = r"(?P<root>[A-Z][A-Z0-9]{0,5}(?:[./][A-Z])?)"
_RIGHT, _STRIKE = r"(?P<right>[CP])(?:ALL|UT)?", r"\$?(?P<strike>[\d,]{1,9}(?:\.\d+)?|\.\d+)"
_DAY, _YEAR, _MONTH = r"(?P<day>\d\d?)", r"(?P<year>(?:20)?\d\d)", r"(?P<month>[A-Z]{3})"
_SLASHED = rf"(?P<month>\d\d?)/{_DAY}/{_YEAR}"
_PATTERNS = [
    re.compile(pattern)
    for pattern in (
        # The OCC's, padded or not: XYZ   270618P00100000. Brokers shorten it: -XYZ270618P100.
        rf"(?:O:|[-.+])?{_ROOT} *(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)(?P<right>[CP])"
        rf"(?:(?P<thousandths>\d{{8}})|(?P<strike>\d{{1,6}}(?:\.\d+)?))",
        # Deribit's: BTC-26MAR27-90000-C, and XRP_USDC-26MAR27-1d25-P for a strike of 1.25.
        rf"(?P<root>[A-Z]{{2,8}})(?P<linear>_[A-Z]{{3,4}})?-{_DAY}{_MONTH}{_YEAR}"
        r"-(?P<strike>\d{1,9}(?:[D.]\d+)?)-(?P<right>[CP])(?P<coin>-USD[CT]|)",
        # OKX's, in coins: BTC-USD-270326-90000-C. Binance's, in dollars: BTC-270326-90000-C.
        r"(?P<root>[A-Z]{2,8})(?:-USD|(?P<linear>(?=-\d)))-(?P<year>\d\d)(?P<month>\d\d)"
        r"(?P<day>\d\d)-(?P<strike>\d{1,9}(?:\.\d+)?)-(?P<right>[CP])(?P<coin>)",
        # XYZ 270618 P 100
        rf"{_ROOT} (?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d) {_RIGHT} {_STRIKE}",
        rf"{_ROOT} {_SLASHED} {_STRIKE} {_RIGHT}",  # XYZ 06/18/2027 100.00 P
        rf"{_ROOT} {_SLASHED} {_RIGHT} {_STRIKE}",  # XYZ 6/18/2027 Put $100.00
        rf"{_ROOT} [A-Z]{{2}} {_SLASHED} {_RIGHT}{_STRIKE}(?: [A-Z]+)?",  # XYZ US 06/18/27 P100
        rf"{_ROOT} {_DAY}{_MONTH}{_YEAR} {_STRIKE} {_RIGHT}",  # XYZ 18JUN27 100 P
        rf"{_ROOT} {_MONTH} {_DAY},? '?{_YEAR} {_STRIKE} {_RIGHT}",  # XYZ JUN 18 2027 $100 PUT
    )
]
#: The parts of a description in any order: PUT (XYZ) EXAMPLE CORP JUN 18 27 $100 (100 SHS).
_DATES = [
    re.compile(rf"(?<![\w$./-])(?=({pattern})(?![\w./%-]))")
    for pattern in (
        _SLASHED,
        r"(?P<year>20\d\d)-(?P<month>\d\d)-(?P<day>\d\d)",
        rf"{_MONTH}[- ]?{_DAY}(?:,? '?|['-]){_YEAR}",
        rf"{_DAY}[- ]?{_MONTH}[- ]?'?{_YEAR}",
    )
]
_WORDED_RIGHT = re.compile(r"\b(?:(C)(?:ALL|E)|(P)(?:UT|E))\b")
#: A contract's size, as (100 SHS) or before the date, and its series.
_SIZE = re.compile(
    r"\(\d+ ?SH\w*\)|(?<=[A-Z]) 100(?= (?:\(\w+\) )?\d\d? [A-Z]{3} \d\d \d)|\(\w+LYS\)"
)
_NO_PLAIN_OPTION = re.compile(r"SPREAD|STRADDLE|STRANGLE|KNOCK|BARRIER|DIGITAL|BINARY|ASIAN|\bADJ")
_LONGEST, _DECADE = 120, 3652


class Symbol(NamedTuple):
    root: str
    expiry: int  # as `date.toordinal` counts
    right: str
    strike: float
    deribit: bool  # it expires at 08:00 UTC
    in_coin: bool  # it is quoted in units of its underlying


def parsed(cell: Any) -> Symbol | None:
    if not isinstance(cell, str) or not 8 < len(cell) <= _LONGEST:
        return None
    text = " ".join(cell.split()).strip(" '").upper()
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _PATTERNS)), None)
    return _symbol(match.groupdict()) if match else _described(text)


def _described(text: str) -> Symbol | None:
    """A description counts if it has one right, and can be read as one date and one strike."""
    rights = _WORDED_RIGHT.findall(text)
    if len(rights) != 1 or _NO_PLAIN_OPTION.search(text):
        return None
    text, found = _SIZE.sub(" ", _WORDED_RIGHT.sub(" ", text).strip()), set()
    root = re.search(r"\(([A-Z.]{1,6})\)", text) or re.search(r"\b([A-Z][A-Z.]*)", text)
    for match in (match for pattern in _DATES for match in pattern.finditer(text)):
        rest = f"{text[: match.start(1)]} {text[match.end(1) :]}"
        strikes = re.findall(r"\$ ?(\d[\d,]*\.?\d*)", rest) or re.findall(r"(?<!\S)\d\S*", rest)
        # Without a dollar sign, 03/04/27 may have its day first.
        unsure = "/" in match[1] and "$" not in text and int(match["day"]) <= 12
        if root and len(strikes) == 1 and not unsure and not re.search(r",\d\d?$", strikes[0]):
            terms = {"root": root[1], "right": "".join(rights[0]), "strike": strikes[0]}
            found.add(_symbol(match.groupdict() | terms))
    # 17 SEP 27 50 is not struck at 17 for the year 2050.
    read = sorted(filter(None, found), key=lambda each: each.expiry)
    near = [each for each in read if each.expiry < read[0].expiry + _DECADE]
    return near[0] if len(near) == 1 else None


def _symbol(parts: dict[str, Any]) -> Symbol | None:
    month = int(parts["month"]) if parts["month"].isdigit() else MONTHS.get(parts["month"].lower())
    try:
        expiry = date(2000 + int(parts["year"]) % 100, month or 0, int(parts["day"]))
        if parts["strike"]:
            strike = float(parts["strike"].replace("D", ".").replace(",", ""))
        else:
            strike = int(parts["thousandths"]) / 1000
    except ValueError:
        return None
    right, deribit = "call" if parts["right"] == "C" else "put", "coin" in parts
    in_coin = deribit and parts["linear"] is None and not parts["coin"]
    return Symbol(parts["root"], expiry.toordinal(), right, strike, deribit, in_coin)


@dataclass(frozen=True)
class Symbols:
    """A column of symbols. A row that holds something else is not `found`, and has NaN."""

    found: Bools
    root: Any
    expiry: Floats
    right: Any
    strike: Floats
    deribit: Bools
    in_coin: Bools

    @classmethod
    def of(cls, cells: Sequence[Any]) -> Symbols:
        texts, places = distinct(cells)
        rows = [parsed(text) or (None, np.nan, None, np.nan, False, False) for text in texts]
        root, expiry, right, strike, deribit, in_coin = (
            np.array([row[at] for row in rows], kind)[places]
            for at, kind in enumerate((object, float, object, float, bool, bool))
        )
        return cls(~np.isnan(strike), root, expiry, right, strike, deribit, in_coin)

"""Numbers as people type them: 1,234.5 and 1.234,5, 20%, 25bp, $100 and (0.5)."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from pascaline.arrays import Floats
from pascaline.errors import UsageError

_CURRENCY = r"(?:(?:[A-Z]{0,2}\$|[€£¥₹]|USD|EUR|GBP|CHF|JPY)\s*)?"
_NUMBER = re.compile(
    rf"{_CURRENCY}(?P<sign>[-+]?)\s*{_CURRENCY}(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)"
    rf"(?:[eE](?P<exponent>[-+]?\d{{1,4}}))?\s*(?P<unit>%|bps?)?\s*{_CURRENCY}"
)
#: By decimal mark. Commas may also group in the Indian way, as in 1,00,000.
_DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,(\d*))?"),
}
#: Typeset minus signs and apostrophes, and characters with no width.
_TYPED = str.maketrans("\u2212\u2013\u2019", "--'", "\u200b\u200e\u200f\ufeff")
_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}
_LONGEST = 400


class Percent(float):
    """A fraction that was shown as a percentage, so that a heading's % does not scale it again."""


class Numerals:
    """Reads one book's numbers. Its other numbers show what 1,234 means, unless `decimal` does."""

    def __init__(self, decimal: str | None, notes: dict[str, None]) -> None:
        if decimal is not None and decimal not in _MARKS:
            raise UsageError(f"decimal: {decimal!r} is unknown; use point or comma")
        self._stated = _MARKS[decimal] if decimal else None
        self._seen: set[str] = set()
        self._notes = notes
        #: The mark to assume when no number shows it. Semicolon files have either.
        self.usual: str | None = "."

    @property
    def mark(self) -> str | None:
        """The book's decimal mark, if it is known."""
        if self._stated or not self._seen:
            return self._stated or self.usual
        if len(self._seen) == 1:
            return next(iter(self._seen))
        return None

    @property
    def has_points(self) -> bool:
        """Whether the book or its owner has shown that its decimal mark is a point."""
        return bool(self._stated or self._seen) and self.mark == "."

    def observe(self, texts: Sequence[str]) -> None:
        """Note the decimal marks of those `texts` that can be read in only one way."""
        joined = "".join(texts)
        for mark in ".,":
            if mark in joined and mark not in self._seen:
                marked = (text for text in dict.fromkeys(texts) if mark in text)
                if any(_readings(text).keys() == {mark} for text in marked):
                    self._seen.add(mark)

    def read(self, text: str) -> float:
        """Raises `ValueError` with the reason and the cure."""
        readings = _readings(text)
        if self._stated and readings and self._stated not in readings:
            raise ValueError(f"does not have the decimal mark {self._stated!r}; check --decimal")
        if not readings:
            raise ValueError("is not a number; give one, such as 0.2")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        choice = f"{readings['.']:.12g} or {readings[',']:.12g}"
        if self.mark is None or (not self._stated and not self._seen and "," in text):
            raise ValueError(f"could be {choice}; settle it with --decimal point or comma")
        if not self._stated and self.mark not in text:
            example = "1,234" if self.mark == "." else "1.234"
            reason = f"the book's other numbers have the decimal mark {self.mark!r}"
            self._notes[f"{example} is read as 1234, as {reason}; --decimal overrides"] = None
        return readings[self.mark]

    def read_all(self, texts: Sequence[str]) -> Floats | None:
        """A column of plain numbers and blanks at speed, or None if `read` has to look at it."""
        joined, mark = "\n".join(texts), self.mark
        if any(other in joined for other in ".,_nN" if other != mark):
            return None
        if "," in joined:
            if not self._stated and not self._seen:
                return None
            texts = [text.replace(",", ".") for text in texts]
        try:
            if "" in texts:
                texts = [text or "nan" for text in texts]
            return np.fromiter(map(float, texts), float, len(texts))
        except ValueError:
            return None


def is_number(text: str) -> bool:
    return bool(_readings(text))


def _readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that fits it."""
    if any(c.isdigit() and not c.isdecimal() for c in text):  # a power, or a footnote's mark
        return {}
    text = unicodedata.normalize("NFKC", text).translate(_TYPED).strip().lstrip("'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1].strip()
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST else None
    if match is None:
        return {}
    # Moving the exponent, where dividing would round again, makes 7% the same float as 0.07.
    exponent = int(match["exponent"] or 0) - {None: 0, "%": 2}.get(match["unit"], 4)
    readings = {}
    for mark, pattern in _DIGITS.items():
        if (parts := pattern.fullmatch(match["digits"])) and (parts[1] or parts[2]):
            whole = re.sub(r"\D", "", parts[1])
            value = float(f"{match['sign']}0{whole}.{parts[2] or 0}e{exponent}")
            readings[mark] = Percent(value) if match["unit"] else value
    return readings

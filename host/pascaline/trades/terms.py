"""Trades as the user gave them, by columns, and the accessors that check them.

Every kind of input becomes `Terms`. An instrument reads its fields through the accessors, each
of which fills in the schema's default and refuses the rows that are outside its ranges.
"""

from __future__ import annotations

import functools
import re
import reprlib
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from pascaline.arrays import Bools, Floats, Ints, all_of, any_of
from pascaline.errors import Refusal
from pascaline.trades.fields import FINITE, Field, Fields
from pascaline.trades.schema import FIELDS

#: In an entry of a padded list, where the entry stands in each trade's own list.
PLACE = "place"
#: Among the fields of trades that have a valuation date, so that a negative time has passed.
DATED = "dated"
_SHORT_WORDS = {
    "c": "call",
    "p": "put",
    "calls": "call",
    "puts": "put",
    "ce": "call",
    "pe": "put",
    "a": "american",
    "am": "american",
    "amer": "american",
    "e": "european",
    "eu": "european",
    "eur": "european",
    "euro": "european",
}


@functools.lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """A name or word without its letter case and spacing: "Multi-Strike " is "multi_strike"."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("_")


def squeezed(name: str) -> str:
    """A name with nothing but its letters and digits: "Dividend Yield" is "dividendyield"."""
    return plain(name).replace("_", "")


def choice_of(text: str, choices: Collection[str]) -> str | None:
    """The one of `choices` that `text` is, however it was spaced, capitalised or shortened."""
    word = squeezed(text)
    word = _SHORT_WORDS.get(word, word)
    return next((choice for choice in choices if choice.replace("_", "") == word), None)


def extremes(values: Floats) -> tuple[float, float]:
    """The least and the greatest value. Both are NaN if any value is."""
    if values.size == 1:  # a single quote, for which NumPy's reductions would be most of the checks
        return (only := values.item()), only
    return values.min(initial=np.inf), values.max(initial=-np.inf)


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value[:41]) if isinstance(value, str) else reprlib.repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


@dataclass
class Terms:
    """Unchecked trades that have the same fields, words and list lengths."""

    rows: Ints  # where each trade stands in its chunk of the book
    fields: dict[str, Any]  # see `Kind`; a list of objects is a tuple of such dictionaries
    prefix: str = ""  # leads each field's name in a message
    cautions: list[tuple[Bools, str]] = field(default_factory=list)
    within: str = ""  # the list field that this is an entry of

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def refuse(self, name: str, reason: str) -> NoReturn:
        """Refuse every trade, for something that they share."""
        raise Refusal({row: f"{self._lead(row)}{name}: {reason}" for row in range(len(self))})

    def _lead(self, row: int) -> str:
        places = self.fields.get(PLACE)
        return self.prefix if places is None else f"{self.within}[{places[row]}]."

    def require(self, name: str, values: Floats, good: Bools, reason: str) -> None:
        """Refuse the trades with any value that is not `good`. The message starts with it."""
        if not all_of(good):
            bad, flat = ~good.reshape(len(self), -1), values.reshape(len(self), -1)
            raise Refusal(
                {
                    row: f"{self._lead(row)}{name}: {flat[row][bad[row]][0]:.10g} {reason}"
                    for row in np.flatnonzero(self._any(bad)).tolist()
                }
            )

    def warn(self, name: str, doubtful: Bools, reason: str) -> None:
        """Price the trades with any `doubtful` value as they are, with a warning."""
        if any_of(doubtful):
            self.cautions.append((self._any(doubtful), f"{name}: {reason}"))

    def _any(self, flags: Bools) -> Bools:
        return np.asarray(flags.reshape(len(self), -1).any(axis=1))

    @property
    def schema(self) -> Fields:
        return FIELDS[self.within].entries if self.within else FIELDS

    def number(self, name: str, default: float | None = None) -> Floats:
        """A field's numbers. `default` takes the place of the schema's."""
        spec = self.schema[name]
        values: Floats | None = self.fields.get(name)
        if values is None:
            if default is None and spec.default is None:
                self.refuse(name, f"it is missing; {spec.cure}")
            values = np.empty(len(self.rows))
            values.fill(spec.default if default is None else default)
            return values
        if isinstance(values, dict | tuple):
            self.refuse(name, "only the instrument option takes a curve; give one number")
        self.check(name, spec, values)
        return values

    def check(self, name: str, spec: Field, values: Floats) -> None:
        """Refuse the trades with a value outside the field's ranges, and warn of unusual ones."""
        low, high = extremes(values)
        if not (spec.safe[0] <= low and high <= spec.safe[1]):
            for low, high, reason in (FINITE, *spec.allowed):
                reason = reason if ";" in reason else f"{reason}; {spec.cure}"
                self.require(name, values, (low <= values) & (values <= high), reason)
            if spec.usual:
                low, high, reason = spec.usual
                self.warn(name, (values < low) | (values > high), reason)

    def per_asset(self, name: str, assets: int, default: float | None = None) -> Floats:
        """A field's numbers as (trades, assets). A single number serves for every asset."""
        values = self.number(name, default)
        if values.ndim == 1:
            return values[:, None] if assets == 1 else np.repeat(values[:, None], assets, axis=1)
        if values.shape[1] != assets:
            reason = f"it has {values.shape[1]} value(s) for {assets} assets"
            self.refuse(name, f"{reason}; give one for each asset, or a single number for all")
        return values

    def word(self, name: str, default: str | None = None, choices: Collection[str] = ()) -> str:
        """One of the schema's choices, or of the fewer `choices` that an instrument takes."""
        spec = self.schema[name]
        choices, given = choices or spec.choices, self.fields.get(name, default or spec.default)
        if isinstance(given, str):
            word = given if given in choices else choice_of(given, choices)
            if word:
                return word
        fault = "it is missing" if given is None else f"{shown(given)} is unknown"
        self.refuse(name, f"{fault}; use one of {', '.join(choices)}")

    def entries(self, name: str) -> list[Terms]:
        """The objects in a list field, such as the barriers."""
        return [
            Terms(self.rows, entry, f"{self.prefix}{name}[{i}].", self.cautions, name)
            for i, entry in enumerate(self.fields.get(name, ()))
        ]

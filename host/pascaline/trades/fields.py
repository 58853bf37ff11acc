"""What the schema can say about a field: its kind, its default, its range and its other names."""

from __future__ import annotations

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_type_hints

from pascaline.trades.limits import MAX_NUMBER


class Kind(enum.Enum):
    """What a field holds, and so its form in `Terms.fields`."""

    NUMBER = "a number"  # (trades,)
    TIME = "a number of years"  # (trades,); may be written as a date or a tenor
    PER_ASSET = "a number, or a list with one for each asset"  # (trades,) or (trades, assets)
    MATRIX = "a number, or a square matrix"  # (trades,) or (trades, assets, assets)
    WORD = "a word"  # str
    FLAG = "true or false"  # bool
    INDEX = "a whole number"  # int
    SCHEDULE = "a word, or a list of times in years"  # str or (trades, dates)
    ENTRIES = "a list of objects"  # a tuple of dictionaries, each like `Terms.fields`


NUMERIC = (Kind.PER_ASSET, Kind.NUMBER, Kind.TIME, Kind.MATRIX)
TIMES = (Kind.TIME, Kind.SCHEDULE)


class Range(NamedTuple):
    """The values from `low` to `high`, both included, and what is said of any other."""

    low: float
    high: float
    reason: str  # it ends with the cure; without one, the field's own follows


FINITE = Range(
    -MAX_NUMBER, MAX_NUMBER, f"is not a finite number within the limit of {MAX_NUMBER:g}; give one"
)
POSITIVE = Range(math.ulp(0), math.inf, "is not positive")
NOT_NEGATIVE = Range(0, math.inf, "is negative")
NOT_PAST = Range(0, math.inf, "is in the past, so the trade has expired; leave it out")


def fraction_below(limit: float) -> Range:
    """The usual range of a rate or a volatility, outside which it was probably typed in percent."""
    reason = f"{limit} or more looks like a percentage, but is read as {limit:.0%} or more"
    return Range(math.nextafter(-limit, 0), math.nextafter(limit, 0), f"{reason}; write 20% as 0.2")


@dataclass(eq=False)
class Field:
    """One field. The readers, the checks, the keywords and the docs' tables all come from these."""

    kind: Kind
    meaning: str  # for the docs
    default: float | str | None = None
    absent: str = ""  # what leaving it out means, where `default` does not say; else it is required
    cure: str = "give a number"
    allowed: tuple[Range, ...] = ()  # a value outside any of these is refused
    usual: Range | None = None  # a value outside this is priced as written, with a warning
    choices: tuple[str, ...] = ()  # of a word
    entries: Fields = field(default_factory=dict)  # the fields of each object in a list
    numbered: int = 0  # how many asset numbers may follow its name, if its kind does not say
    amount: bool = False  # money or time, which cannot be written as a percentage
    #: Whether it may be a curve, and the power of it that accrues: 1 for a rate, 2 for a vol. In
    #: `Terms.fields` a curve is a dictionary of `times` and `values`, each (trades, knots), and a
    #: per-asset list that holds one is a tuple.
    curve: int = 0
    flag: bool = False  # true or false, which are held as 1 and 0
    #: Other names for it, from the surest to the least sure, with a bar between the ranks. The
    #: second rank often means something else. The third is what vendors and brokers call it.
    names: str = ""

    def __post_init__(self) -> None:
        self.numbered = self.numbered or {Kind.PER_ASSET: 1, Kind.MATRIX: 2}.get(self.kind, 0)
        ranges = (FINITE, *self.allowed, self.usual or FINITE)
        #: Values between these two need no closer look.
        self.safe = max(each.low for each in ranges), min(each.high for each in ranges)

    @property
    def required(self) -> bool:
        return self.default is None and not self.absent


Fields = Mapping[str, Field]


def fields_of(keywords: Any) -> dict[str, Field]:
    """The `Field` that annotates each key of a TypedDict."""
    hints = get_type_hints(keywords, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items()}

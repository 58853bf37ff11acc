"""Tell a curve from a number, whether it is written out or named."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from pascaline.books.notation import Notation
from pascaline.errors import TradeError
from pascaline.trades.terms import shown, squeezed

_PARTS = {
    **dict.fromkeys(("times", "time", "dates", "tenors", "maturities"), "times"),
    **dict.fromkeys(("values", "value", "rates", "yields", "vols"), "values"),
}
_FORM = 'write a curve as {"times": [0.5, 1], "values": [0.03, 0.035]}'


class ByDay(dict[date, Mapping[str, Any]]):
    """The curve of one name on each day."""


def is_curve(value: Any, notation: Notation) -> bool:
    if isinstance(value, str):
        return bool(notation.curves) and curve_key(value) in notation.curves
    return isinstance(value, Mapping)


def holds_curve(value: Any, notation: Notation) -> bool:
    """Whether this is a list by asset in which some asset has a curve."""
    if isinstance(value, np.ndarray):
        value = value.tolist() if value.dtype.kind in "OU" else None
    return isinstance(value, list | tuple) and any(is_curve(each, notation) for each in value)


def curve_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).strip(".\0")


def parts_of_curve(curve: Any, name: str, notation: Notation) -> dict[str, Any]:
    """Its `values` and its `times`, in that order, and still unread. Raises `TradeError`."""
    if isinstance(curve, str):
        curve = notation.curves[curve_key(curve)]
    parts: dict[str, Any] = {"values": None, "times": None}
    for key, given in curve.items():
        if given is not None:
            # Any other name, such as `compounding` or `interpolation`, could change the price.
            if (part := _PARTS.get(squeezed(str(key)))) is None:
                raise TradeError(f"{name}: a curve has no {shown(key)}; {_FORM}")
            if parts[part] is not None:
                raise TradeError(f"{name}.{part}: two names both give it; remove one")
            parts[part] = given
    for part, given in parts.items():
        if isinstance(given, str | Mapping) or not hasattr(given, "__len__") or not len(given):
            fault = "it is missing" if given is None else f"{shown(given)} does not fit"
            raise TradeError(f"{name}.{part}: {fault}; {_FORM}")
    return parts

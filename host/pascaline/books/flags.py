"""Turn the flags for reading a book, and the layout that they name, into a `Reading`."""

from __future__ import annotations

import os
from typing import Any

from pascaline.books.columns.header import Slot
from pascaline.books.files.curve_file import add_curves
from pascaline.books.files.dividend_file import dividends_in
from pascaline.books.layouts import BY_FIELD, layout_named
from pascaline.books.notation import Notation
from pascaline.books.reading import Reading


def reading_of(unknown: str, layout: Any = None, board: str | None = None, **flags: Any) -> Reading:
    """`flags` are keywords of `price_book`. Each counts before what the layout says."""
    stated = None if layout is None else layout_named(layout)
    taken = []
    for name, value in stated.flags().items() if stated else ():
        given = flags.get(name)
        if name in BY_FIELD.values() and isinstance(given or {}, dict):
            flags[name] = value | (given or {})
            if name == "defaults":
                taken += [f"{key}={value[key]}" for key in value if key not in (given or {})]
        elif name == "ignore":
            flags[name] = [*value, *([given] if isinstance(given, str) else given or ())]
        elif given is None and value:
            flags[name] = value
            taken += [f"today {value}"] * (name == "valuation_date")
    get = flags.get
    notation = Notation(get("valuation_date"), get("decimal"), get("date_order"))
    notation.set_expiry_time(get("expiry_time"))
    defaults, dividends = get("defaults"), get("dividends")
    named = defaults.get("dividends") if isinstance(defaults, dict) else None
    if dividends is None and isinstance(named, str | os.PathLike) and os.path.isfile(named):
        defaults, dividends = flags["defaults"] | {"dividends": None}, named
    reading = Reading(notation, unknown=unknown, layout=stated, flags=flags)
    reading.take_flags()
    add_curves(notation, get("curves"))
    reading.take_defaults(defaults)
    if dividends is not None:
        reading.defaults[Slot(-1, "dividends")] = dividends_in(dividends, notation)
    notation.files += [os.path.abspath(path) for path in (layout, board) if path]
    if taken:
        reading.guess(f"{', '.join(taken)} from the layout")
    return reading

"""Put a group of rows' values together as a trade's fields, or say what is missing."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pascaline.books.columns.cells import UNDATED
from pascaline.books.columns.descriptions import Claim, honour
from pascaline.books.columns.numbered import CALENDAR, Parts, folded
from pascaline.errors import TradeError
from pascaline.trades.book_schema import BOOK_FIELDS
from pascaline.trades.checks import instrument_of, missing
from pascaline.trades.schema import FIELDS, INSTRUMENTS

_EXAMPLES = {"maturity": "YEARS_OR_DATE", "right": "call_or_put"}
#: The field that a flat column adds to.
_WHOLE = {
    **dict.fromkeys(("barrier", "barrier_type", "rebate"), "barriers"),
    **dict.fromkeys(("dividend_time", "dividend_amount", "dividend_fraction"), "dividends"),
    "exercise_times": "exercise",
}


def assembled(
    given: dict[str, Parts], claims: Iterable[Claim], defaults: dict[str, Parts], solved: bool
) -> dict[str, Any]:
    """The fields of `Terms`. If the vol is to be `solved` for, `given` has a price in its place.

    A column counts before a description, and that before a default. Raises `TradeError`.
    """
    claims = list(claims)
    stated = {*given, *(claim.field for claim in claims if claim.word)}
    stated |= {"exercise"} if "exercise_times" in given else set()
    stated |= {"dividends"} if "dividend_time" in given else set()
    kind = given.get("instrument") or defaults.get("instrument") or {(): "option"}
    takes = {"instrument", *INSTRUMENTS[instrument_of({"instrument": kind[()]})]}
    given = given | {
        name: parts
        for name, parts in defaults.items()
        if name not in stated
        and _WHOLE.get(name) not in given
        and _WHOLE.get(name, "barriers" if name in CALENDAR else name) in takes
    }
    undated = [name for name, parts in given.items() if any(v is UNDATED for v in parts.values())]
    if undated:
        fields = {name: parts.get(()) for name, parts in given.items() if name in FIELDS}
        fields |= {claim.field: claim.word for claim in claims if claim.field not in fields}
    else:
        fields = folded(given)
        honour(claims, fields)
    lacking = [name for name in missing(fields) if name != "vol" or not solved]
    if solved and "price" not in given:
        lacking.append("price")
    if lacking or undated:
        raise TradeError(_what_is_missing(lacking, undated))
    return fields | {"price": given["price"][()]} if solved else fields


def _what_is_missing(names: list[str], undated: list[str]) -> str:
    """One message for all of it, with the flags that would supply it."""
    if not names:
        cure = "give --valuation-date, or a valuation_date field"
        return f"{undated[0]}: it is a date, and nothing says what today is; {cure}"
    if names == ["price"] and not undated:
        return "price: it is missing; give it, or bid and ask, or --column price=HEADING"
    flags = [f"--set {name}={_EXAMPLES.get(name, 'NUMBER')}" for name in names if name != "price"]
    flags += ["--column price=HEADING (or bid and ask)"] * ("price" in names)
    flags += ["--valuation-date DATE"] * bool(undated)
    listed = [*names, *["valuation_date"] * bool(undated)]
    start = "they are missing; give"
    if len(listed) == 1:
        start = f"it is missing; {BOOK_FIELDS[names[0]].cure}, or give"
    others = f"--column {names[0]}=HEADING names a column; in Python, defaults= and columns="
    return f"{', '.join(listed)}: {start} {' '.join(flags)} ({others})"

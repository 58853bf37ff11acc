"""Find the options in JSON as an API gives it, and lay them out as a table.

They may be in a list inside wrappers, or in maps by expiry, strike, right or symbol. A row has its
record's values, those of the objects in it, and those of the wrappers round it.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator, Sequence
from typing import Any

from pascaline.books.columns import symbols
from pascaline.books.columns.header import candidates
from pascaline.books.columns.names import LOOSE, OWN
from pascaline.books.files.rows import Damaged
from pascaline.errors import UsageError
from pascaline.trades.book_schema import PRICING, QUOTES
from pascaline.trades.limits import MAX_COLUMNS, MAX_NESTING

Record = dict[str, Any]
#: A record, and what it takes from its wrappers.
Found = tuple[Record, Record]

TOO_DEEP = f"it is nested deeper than the limit of {MAX_NESTING}; flatten it"
_RIGHT = re.compile(r"(?i:(call|put)s?)(?:[_A-Z]\w*)?|([CPcp])[Ee]")
_EXPIRY = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?-[A-Za-z]{3}-\d{4}|20\d{6}|1\d{9,12})(?::\d+)?")
#: What a vendor's name in an inner object may give. Any other field needs its own name there.
_INNER = {"maturity", "right", "strike", "exercise", "spot", "vol", "multiplier", "bid", "ask"}


@functools.lru_cache(maxsize=4096)
def _fields(name: str, surest: float = 99) -> frozenset[str]:
    return frozenset(slot.field for slot in candidates(name) if slot.rank <= surest)


def _is_option(record: Record) -> bool:
    fields = set().union(*map(_fields, map(str, record)))
    if "strike" in fields or {"maturity", "spot"} <= fields or "principal" in fields:
        return True
    return any(map(symbols.parsed, record.values()))


def is_nested(record: Any) -> bool:
    """Whether this holds options, and is not plainly one itself."""
    if type(record) is not dict:
        return False
    inner = [v for key, v in record.items() if type(v) in (dict, list) and not _is_term(key)]
    if not inner:
        return _in_columns(record) is not None
    plain = any(_fields(str(key)) & {"strike", "payoff", "principal"} for key in record)
    if plain and not _in_columns(record) and not any(_RIGHT.fullmatch(str(k)) for k in record):
        return False
    rows = _walk(record, {}, 1)
    return bool(rows) or (not _is_option(record) and _is_option(_flat(record, 1)))


def table_of_nested(records: Sequence[Any]) -> Iterator[list[Any] | Damaged]:
    """The headings, and then each row."""
    rows: list[Found] = []
    for each in records:
        if type(each) is dict:
            rows += _walk(each, {}, 1) or [(_flat(each, 1), {})]
        else:
            rows.append(({}, {}))
    names: Record = {}
    for part in (*(own for own, _ in rows), *{id(outer): outer for _, outer in rows}.values()):
        names.update(part)
    yield list(names)
    for own, outer in rows:
        cells = [own[name] if name in own else outer.get(name) for name in names]
        yield cells if own else Damaged(cells, "it is not a JSON object; give names and values")


def _is_term(key: Any) -> bool:
    return not _fields(str(key), LOOSE).isdisjoint(PRICING)


def _in_columns(node: Record) -> list[Record] | None:
    """The records of an object that has a list or a map for each field, or `columns` and `data`."""
    names, data = node.get("columns"), node.get("data")
    if type(names) is list and type(data) is list and all(type(row) is list for row in data):
        return [dict(zip(map(str, names), row, strict=False)) for row in data]
    keys = (key for key in node if "strike" in _fields(str(key), LOOSE))
    if type(strikes := node.get(next(keys, ""))) not in (list, dict) or not strikes:
        return None
    alike = {k: v for k, v in node.items() if type(v) is type(strikes) and len(v) == len(strikes)}
    if len(alike) < 3 or (
        type(strikes) is dict and any(set(v) != set(strikes) for v in alike.values())
    ):
        return None
    places = strikes if type(strikes) is dict else range(len(strikes))
    return [node | {key: column[at] for key, column in alike.items()} for at in places]


@functools.lru_cache(maxsize=4096)
def _said_by(key: str) -> Record:
    """What the key of a map says of the options under it."""
    if match := _RIGHT.fullmatch(key):
        return {"right_key": (match[1] or match[2]).lower()}
    if match := _EXPIRY.fullmatch(key):
        return {"expiry_key": match[1]}
    if re.fullmatch(r"\d+(\.\d+)?", key):
        return {"strike_key": key}
    return {"symbol_key": key} if symbols.parsed(key) else {}


def _walk(
    node: Any, outer: Record, depth: int, item: bool = False, keyed: bool = False
) -> list[Found]:
    """The options in `node`. It may be one itself only as an `item` of a list or a map.

    If it is `keyed` by some of an option's terms, a quote is enough to make it one.
    """
    if depth > MAX_NESTING:
        raise UsageError(TOO_DEEP)
    if type(node) is list:
        found = [_walk(each, outer, depth + 1, True, keyed) for each in node]
        if any(rows and rows[0][1] is outer for rows in found):  # a bad record keeps its place
            pairs = zip(found, node, strict=True)
            found = [
                rows or [(_flat(n, depth) if type(n) is dict else {}, outer)] for rows, n in pairs
            ]
        return [row for rows in found for row in rows]
    if type(node) is not dict:
        return []
    if (records := _in_columns(node)) is not None:
        return _walk(records, outer, depth)
    inner = {str(k): v for k, v in node.items() if type(v) in (dict, list) and not _is_term(k)}
    rows, own = list[Found](), dict(node)
    options = sum(type(v) is dict and _is_option(v) for v in inner.values())
    for key, value in inner.items():
        said = _said_by(key)
        if some := _walk(value, outer | said, depth + 1, bool(said) or options > 1, bool(said)):
            rows += some
            own.pop(key, None)
    if rows:
        shared = {_of_wrapper(name): v for name, v in _flat(own, depth, True).items()}
        shared = {n: v for n, v in shared.items() if type(v) is not list or _is_term(n)}
        if len(shared) > MAX_COLUMNS:
            raise UsageError(f"its names pass the limit of {MAX_COLUMNS:,} columns; remove some")
        for around in {id(each): each for _, each in rows}.values():
            around.update({n: v for n, v in shared.items() if n not in around})
        return rows
    own = _flat(node, depth) if item else {}
    quoted = keyed and ("symbol_key" in outer or any(_fields(n) & {*QUOTES, "vol"} for n in own))
    return [(own, outer)] if own and (quoted or _is_option(own)) else []


def _flat(node: Record, depth: int, wrapper: bool = False) -> Record:
    """An inner object's values go by their own names where that is safe, or else by their paths."""
    if depth > MAX_NESTING:
        raise UsageError(TOO_DEEP)
    objects = {k: v for k, v in node.items() if type(v) is dict and not _is_term(k)}
    flat = {str(key): value for key, value in node.items() if key not in objects}
    for key, value in objects.items():
        for name, each in _flat(value, depth + 1).items():
            if str(key).lower().startswith(("underlying", "stock")):
                short = f"underlying_{name}"
                safe = bool(_fields(short) & {"spot", "underlying"})
            else:
                short, quotes = name, wrapper and "quote" in str(key).lower()
                safe = not quotes and (_is_own(name) or bool(_fields(name) & _INNER))
            flat[short if safe and short not in flat else f"{key}.{name}"] = each
    return flat


def _is_own(name: str) -> bool:
    return not _fields(name, OWN).isdisjoint(PRICING)


def _of_wrapper(name: str) -> str:
    """A wrapper's price, bid and ask are those of the underlying."""
    name = "price" if name in ("current_price", "currentPrice") else name
    return f"underlying_{name}" if _fields(name) & {*QUOTES, "id", "quantity"} else name

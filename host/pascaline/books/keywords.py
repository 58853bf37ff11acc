"""Trades given as keyword arguments whose arrays broadcast, with no Python object a trade."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pascaline.arrays import Floats, Ints
from pascaline.books.chunk import Chunk, alike
from pascaline.books.columns.cells import python_value
from pascaline.books.columns.choice import Choice, choose
from pascaline.books.columns.curves import holds_curve, is_curve, parts_of_curve
from pascaline.books.columns.descriptions import claims_in, honour
from pascaline.books.columns.header import Slot
from pascaline.books.columns.numbered import PER_ASSET, Parts, folded
from pascaline.books.columns.table import Table
from pascaline.books.columns.unused_terms import is_set, warning_for
from pascaline.books.columns.values import CURVE_TIMES, Scalars, check_length, entry_fields, misfit
from pascaline.books.dates import LEAST_SERIAL
from pascaline.books.frames import series_cells
from pascaline.books.layouts import Layout
from pascaline.books.notation import Notation
from pascaline.books.reading import Reading
from pascaline.errors import TradeError, UsageError
from pascaline.trades.book_schema import QUOTES
from pascaline.trades.fields import NUMERIC, Field, Kind
from pascaline.trades.options import ONE_ASSET
from pascaline.trades.schema import FIELDS
from pascaline.trades.terms import DATED, Terms, squeezed

_PLAIN = FIELDS | {"price": QUOTES["price"]}
_SIZES = ("quantity", "multiplier")
_FIRST_ROW = np.zeros(1, dtype=np.int64)
_FIRST_ROW.flags.writeable = False


@dataclass
class Broadcast:
    chunk: Chunk  # the trades, in C order
    shape: tuple[int, ...]
    asset_axis: bool
    index: Any = None  # the trades' labels, if they came as pandas Series


def one_plain_trade(arguments: Mapping[str, Any], unknown: str) -> Terms | None:
    """A short cut for the commonest call: fields by their own names, each a number or a word."""
    plan = _plain_plan((*arguments, *map(type, arguments.values())))
    if plan is None or ("price" in arguments) != (unknown == "vol"):
        return None
    fields = dict(arguments)
    if not fields.get("exercise", "european").isalpha() or "instrument" in fields:
        return None  # either may need reading: "0.5; 1", or "American put"
    try:
        fields.update(zip(plan, np.array([[fields[name]] for name in plan], float), strict=True))
    except OverflowError:
        return None
    return Terms(_FIRST_ROW, fields)


@functools.lru_cache(maxsize=256)
def _plain_plan(names_and_types: tuple[Any, ...]) -> tuple[str, ...] | None:
    """The names of the numbers, if every other argument is a word."""
    count = len(names_and_types) // 2
    if {"correlation", "payoff"} & set(names_and_types[:count]):
        return None  # it may have an asset axis
    numbers = []
    for name, given in zip(names_and_types[:count], names_and_types[count:], strict=True):
        kind = _PLAIN[name].kind if name in _PLAIN else None
        if kind in NUMERIC and given in (float, int, np.float64, np.int64):
            numbers.append(name)
        elif given is not str or kind not in (Kind.WORD, Kind.SCHEDULE):
            return None
    return tuple(numbers)


def broadcast(arguments: Mapping[str, Any], reading: Reading | None = None) -> Broadcast:
    """Turn the fields given to `pascaline.price` into groups of terms."""
    reading = reading or Reading()
    names = tuple(name for name, value in arguments.items() if value is not None)
    if _are_columns(arguments):
        return _from_columns({name: arguments[name] for name in names}, reading)
    choice = _choice(names, reading.unknown)
    values = {slot: arguments[names[slot.position]] for slot in choice.slots if slot.field != "id"}
    reader = _Reader(values, reading.notation)
    reader.ignored.update(dict.fromkeys(names[at] for at in choice.spare))
    trees = {slot: reader.value(value, slot) for slot, value in reader.values.items()}
    described = {
        names[at]: reader.objects(arguments[names[at]], names[at]) for at in choice.described
    }
    shape = reader.flatten()
    count = math.prod(shape)
    chunk = Chunk(range(count), range(count), "trade", progress=1)
    sizes = [trees.pop(slot).values for slot in list(trees) if slot.field in _SIZES]
    if any(slot.field == "quantity" for slot in values):
        chunk.sizes = np.prod(sizes, axis=0)
    for rows in alike([a.values for a in reader.arrays if a.words], np.arange(count)):
        given: dict[str, Parts] = {}
        for slot, tree in trees.items():
            given.setdefault(slot.field, {})[slot.assets] = _select(tree, rows)
        try:
            fields = folded(given)
            if claims_in("instrument", fields.get("instrument")):
                del fields["instrument"]  # it describes the option, as "American put" does
            for name, array in described.items():
                if claims := claims_in(name, _select(array, rows)):
                    reader.ignored.pop(name, None)
                    honour(claims, fields)
        except TradeError as error:
            chunk.errors.update(dict.fromkeys(rows.tolist(), str(error)))
            continue
        if "price" in given:
            fields["price"] = given["price"][()]
        chunk.groups.append(Terms(rows, fields | {DATED: True} if reader.dated else fields))
    for name in (names[at] for at in choice.spare if at not in choice.described):
        if (warning := warning_for(name)) and any(
            map(is_set, np.array(arguments[name], object).flat)
        ):
            chunk.doubt(np.ones(count, bool), warning)
    chunk.ignored = list(reader.ignored)
    return Broadcast(chunk, shape, reader.asset_axis)


@functools.lru_cache(maxsize=256)
def _choice(names: tuple[str, ...], unknown: str) -> Choice:
    try:
        return choose(names, None, Reading(unknown=unknown), False, Layout())
    except UsageError as error:
        raise TradeError(str(error)) from None


def _are_columns(arguments: Mapping[str, Any]) -> bool:
    """Whether these are a DataFrame's columns, as in `price(**frame)`, and single values."""
    if "pandas" not in sys.modules:
        return False
    series = {name for name, v in arguments.items() if isinstance(v, sys.modules["pandas"].Series)}
    others = [value for name, value in arguments.items() if name not in series]
    if len(series) < 2 or not all(v is None or np.isscalar(v) or hasattr(v, "day") for v in others):
        return False
    # A Series of numbers may instead count one trade's dates, or its assets.
    numeric = {name for name in series if arguments[name].dtype.kind in "fiu"}
    if "exercise" in numeric and arguments["exercise"].notna().all():
        return False
    single = {
        Slot(0, n): arguments[n] for n in {"correlation", "payoff"} & arguments.keys() - series
    }
    by_asset = "spot" in numeric and _has_asset_axis(
        {s: v for s, v in single.items() if v is not None}
    )
    return not by_asset and len({len(arguments[name]) for name in series}) == 1


def _from_columns(arguments: Mapping[str, Any], reading: Reading) -> Broadcast:
    index = next(value.index for value in arguments.values() if hasattr(value, "iloc"))
    columns = [
        series_cells(value) if hasattr(value, "iloc") else [value] * len(index)
        for value in arguments.values()
    ]
    chunk = Table(list(arguments), reading).chunk(columns, range(len(index)), {})
    chunk.unit, chunk.numbers, chunk.progress = "trade", range(len(chunk)), 1
    return Broadcast(chunk, (len(chunk),), False, index if len(index) == len(chunk) else None)


@dataclass
class _Array:
    """An argument whose last `rank` axes belong to one trade, and whose others count trades."""

    name: str
    values: Any
    rank: int = 0
    words: list[Any] | None = None  # what `values` index, if it is an array of words

    @property
    def trades(self) -> tuple[int, ...]:
        return tuple(self.values.shape[: self.values.ndim - self.rank])


class _Reader:
    def __init__(self, values: dict[Slot, Any], notation: Notation) -> None:
        self.arrays: list[_Array] = []
        self.ignored: dict[str, None] = {}
        self._notation, self._scalars = notation, Scalars(notation)
        settings = {
            "valuation_date": self._scalars.set_today,
            "day_count": self._scalars.set_day_count,
        }
        self.values = {slot: v for slot, v in values.items() if slot.field not in settings}
        self.asset_axis = _has_asset_axis(values)
        for slot in values.keys() - self.values.keys():
            settings[slot.field](values[slot])
        self.dated = self._scalars.today is not None

    def flatten(self) -> tuple[int, ...]:
        """Give every array one row a trade, and return the trades' shape."""
        shapes = {array.trades for array in self.arrays}
        try:
            shape = np.broadcast_shapes(*shapes) if shapes - {()} else ()
        except ValueError:
            listed = ", ".join(f"{a.name} {a.trades}" for a in self.arrays if a.trades)
            rule = "the last axis of spot and vol counts assets only in a multi-asset trade"
            raise UsageError(f"the trades' shapes do not broadcast: {listed}; {rule}") from None
        for array in self.arrays:
            each = array.values.shape[array.values.ndim - array.rank :]
            if array.trades != shape:
                array.values = np.broadcast_to(array.values, shape + each)
            array.values = array.values.reshape(math.prod(shape), *each)
        return shape

    def value(self, value: Any, slot: Slot) -> Any:
        self._scalars.per_year = 1 if slot.spec.curve else slot.divisor
        tree = self._value(value, slot.spec, slot.kind, slot.name)
        if slot.divisor != 1 and slot.kind in NUMERIC and slot.kind is not Kind.TIME:
            for part in tree if isinstance(tree, tuple) else [tree]:
                array = part["values"] if isinstance(part, dict) else part
                array.values = array.values / slot.divisor
        return tree

    def objects(self, value: Any, name: str) -> Any:
        """An argument that is no field counts trades only if it is an array of words or flags."""
        if np.isscalar(value) or isinstance(value, Mapping):
            return value
        values = np.array(value, dtype=object)
        if not values.size or not all(isinstance(each, str | bool) for each in values.flat):
            return value
        words = list(dict.fromkeys(values.flat))
        codes = np.reshape([words.index(each) for each in values.flat], values.shape)
        self.arrays.append(_Array(name, codes, words=words))
        return self.arrays[-1]

    def _value(self, value: Any, spec: Field, kind: Kind, name: str) -> Any:
        if kind is Kind.ENTRIES:
            entries = value if isinstance(value, list | tuple) else [value]
            check_length(name, len(entries))
            return tuple(self._entry(e, spec, f"{name}[{i}].") for i, e in enumerate(entries))
        if spec.curve and is_curve(value, self._notation):
            return self._curve(value, spec, name)
        if spec.curve and kind is Kind.PER_ASSET and holds_curve(value, self._notation):
            return tuple(
                self._value(v, spec, Kind.NUMBER, f"{name}[{i}]") for i, v in enumerate(value)
            )
        if name == "payoff" and callable(value):
            return value
        if kind is Kind.INDEX and isinstance(value, int | np.integer):
            return int(value)
        if isinstance(value, str) and kind in (Kind.WORD, Kind.SCHEDULE):
            if kind is Kind.WORD or not any(map(str.isdigit, value)):
                return value
            value = Notation().items(value)
        try:
            array = self._array(np.asarray(value), spec, kind, name)
        except TradeError:
            raise
        except (TypeError, ValueError, OverflowError):
            raise misfit(name, value, kind) from None
        if kind is Kind.SCHEDULE and array.rank:
            check_length(name, array.values.shape[-1])
        self.arrays.append(array)
        return array

    def _entry(self, entry: Any, spec: Field, prefix: str) -> dict[str, Any]:
        given, specs = entry_fields(entry, spec, prefix, self.ignored), spec.entries
        return {n: self._value(v, specs[n], specs[n].kind, prefix + n) for n, v in given.items()}

    def _curve(self, curve: Any, spec: Field, name: str) -> dict[str, _Array]:
        """The last axis of its times and of its values counts its points."""
        arrays = {}
        for part, given in parts_of_curve(curve, name, self._notation).items():
            own = (CURVE_TIMES, Kind.TIME) if part == "times" else (spec, Kind.NUMBER)
            arrays[part] = array = self._value(given, *own, f"{name}.{part}")
            array.rank = 1
            check_length(array.name, array.values.shape[-1])
        return arrays

    def _array(self, values: Any, spec: Field, kind: Kind, name: str) -> _Array:
        first = values.flat[0] if values.size else None
        wordy = isinstance(first, str) and not any(map(str.isdigit, first))
        if kind is Kind.WORD or (kind is Kind.SCHEDULE and wordy):
            words, codes = np.unique(values.astype(str), return_inverse=True)
            return _Array(name, codes.reshape(values.shape), words=words.tolist())
        if kind is Kind.FLAG:
            truths = [
                self._scalars.number(python_value(c) or False, spec, name) for c in values.flat
            ]
            return _Array(
                name, np.array(truths, np.int64).reshape(values.shape), words=[False, True]
            )
        if kind is Kind.INDEX:
            raise TypeError
        values = self._numbers(values, spec, kind, name)
        if kind is Kind.SCHEDULE:
            if not values.size:
                raise ValueError
            return _Array(name, np.atleast_1d(values), 1)
        if kind is Kind.PER_ASSET and self.asset_axis and values.ndim:
            if values.shape[-1] == 0:
                raise ValueError
            return _Array(name, values, 1) if values.shape[-1] > 1 else _Array(name, values[..., 0])
        if kind is Kind.MATRIX and values.ndim > 1 and values.shape[-1] == values.shape[-2]:
            single = values.shape[-1] == 1
            return _Array(name, values[..., 0, 0]) if single else _Array(name, values, 2)
        return _Array(name, values)

    def _numbers(self, values: Any, spec: Field, kind: Kind, name: str) -> Floats:
        """Texts such as "20%" and "6M", dates and durations are read as a book's cells are."""
        if values.dtype.kind in "fiu":
            per_year = self._scalars.per_year if kind in (Kind.TIME, Kind.SCHEDULE) else 1
            if kind is not Kind.TIME or not self._scalars.today or (values < LEAST_SERIAL).all():
                return values.astype(float) if per_year == 1 else values / per_year
        cells = map(python_value, values.flat)
        numbers = [np.nan if c is None else self._scalars.number(c, spec, name) for c in cells]
        return np.reshape(np.array(numbers, float), values.shape)


def _has_asset_axis(values: dict[Slot, Any]) -> bool:
    given = {slot.field: value for slot, value in values.items()}
    if any(slot.assets and slot.field in PER_ASSET for slot in values):
        return False
    if "correlation" in given:
        return True
    payoff = given.get("payoff")
    if payoff is None or callable(payoff):
        return False
    words = {payoff} if isinstance(payoff, str) else set(map(str, np.array(payoff, object).flat))
    return any(squeezed(word) not in ONE_ASSET for word in words)


def _select(item: Any, rows: Ints) -> Any:
    if isinstance(item, _Array):
        return item.words[item.values[rows[0]]] if item.words else item.values[rows]
    if type(item) is dict:
        return {name: _select(part, rows) for name, part in item.items()}
    if type(item) is tuple:
        return tuple(_select(part, rows) for part in item)
    return item

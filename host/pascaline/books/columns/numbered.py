"""Fold flat and numbered names, such as `spot_2` and `barrier_type_1`, into a trade's fields."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pascaline.arrays import Floats
from pascaline.errors import TradeError
from pascaline.trades.fields import Kind
from pascaline.trades.schema import FIELDS
from pascaline.trades.terms import shown, squeezed

#: The values that a group of rows has for one field, by the numbers in their headings.
Parts = dict[tuple[int, ...], Any]

PER_ASSET = {name for name, spec in FIELDS.items() if spec.kind is Kind.PER_ASSET}
#: The flat names of when a barrier is watched.
CALENDAR = {"barrier_start": "start", "barrier_end": "end", "monitoring": "monitoring"}
_BARRIER_TYPE = re.compile(r"(up?|d|down)(?:and|n)?(?:knock|k)?(in?|o|out)")


def folded(given: dict[str, Parts]) -> dict[str, Any]:
    """The fields of `Terms`, from the columns that are not blank. Raises `TradeError`."""
    per_asset = [parts for name, parts in given.items() if name in PER_ASSET]
    assets = max((numbers[0] for parts in per_asset for numbers in parts if numbers), default=0)
    fields = {}
    for name, parts in given.items():
        if name not in FIELDS:
            continue
        if parts.keys() == {()}:
            fields[name] = parts[()]
        elif isinstance(parts.get(()), tuple) or np.ndim(parts.get((), 0)) > 1:
            raise TradeError(f"{name}: it is given as a list and in numbered columns; clear one")
        elif name in PER_ASSET:
            fields[name] = _vector(name, parts, assets)
        else:
            fields[name] = _matrix(name, parts, assets)

    several = assets > 1 or np.shape(fields.get("spot", ()))[1:] > (1,)
    for name, entries in (
        ("barriers", _barriers(given, assets, several)),
        ("dividends", _dividends(given, assets, several)),
    ):
        if entries:
            fields[name] = (*fields.get(name, ()), *entries)
    if fields.get("barriers") and not CALENDAR.keys().isdisjoint(given):
        fields["barriers"] = tuple(_watched(each, given) for each in fields["barriers"])
    if "exercise_times" in given:
        fields["exercise"] = _bermudan(fields.get("exercise"), given["exercise_times"][()])
    return fields


def _vector(name: str, parts: Parts, assets: int) -> Floats | tuple[Any, ...]:
    """The column with no number serves for every asset whose own column is blank."""
    shared, some = parts.get(()), next(iter(parts.values()))
    if shared is None and name in ("dividend_yield", "futures"):
        shared = np.zeros(len(some["times"] if isinstance(some, dict) else some))
    columns: list[Any] = [parts.get((asset,), shared) for asset in range(1, assets + 1)]
    for asset, column in enumerate(columns, 1):
        if column is None:
            raise TradeError(f"{name}_{asset}: it is blank, in a trade on {assets} assets; fill it")
    if () in parts and len(parts) > assets:
        raise TradeError(f"{name}: {name}_1 gives it too; clear one of them")
    curved = any(isinstance(column, dict) for column in columns)
    return tuple(columns) if curved else np.stack(columns, axis=1)


def _matrix(name: str, parts: Parts, assets: int) -> Floats:
    some: Floats = next(iter(parts.values()))
    if assets < 2:
        if max(max(numbers, default=0) for numbers in parts) > 2 and not assets:
            raise TradeError(f"{name}: its columns are numbered, but not spot's; number them too")
        return some
    matrix = np.ones((len(some), assets, assets))
    for i, j in np.ndindex(assets, assets):
        value = parts.get((i + 1, j + 1), parts.get((j + 1, i + 1)))
        if value is None and i != j and (value := parts.get(())) is None:
            pair = f"{name}_{i + 1}_{j + 1}"
            raise TradeError(f"{pair}: it is blank; give a number for every pair of assets")
        matrix[:, i, j] = 1.0 if value is None else value
    return matrix


def _owners(
    given: dict[str, Parts], first: str, second: str, assets: int, several: bool
) -> list[tuple[int, ...]]:
    """The numbers of the assets that have both of two columns. One alone is an error."""
    owners = sorted({*given.get(first, ()), *given.get(second, ())})
    for numbers in owners:
        suffix = "".join(f"_{number}" for number in numbers)
        for name, other in ((first, second), (second, first)):
            if numbers not in given.get(name, ()):
                raise TradeError(f"{name}{suffix}: it is blank, but not {other}{suffix}; fill it")
        if several and not numbers:
            raise TradeError(f"{first}: it could be on any asset; use {first}_1, {first}_2, ...")
        if numbers and numbers[0] > max(assets, 1) and (assets or not several):
            raise TradeError(f"{first}{suffix}: there is no such asset; fill spot{suffix}")
    return owners


def _barriers(given: dict[str, Parts], assets: int, several: bool) -> list[dict[str, Any]]:
    entries, rebates = [], given.get("rebate", {})
    for numbers in _owners(given, "barrier", "barrier_type", assets, several):
        text = given["barrier_type"][numbers]
        match = _BARRIER_TYPE.fullmatch(squeezed(text))
        if match is None:
            cure = "use down-and-out, down-and-in, up-and-out or up-and-in"
            raise TradeError(f"barrier_type: {shown(text)} is unknown; {cure}")
        entry = {
            "asset": numbers[0] - 1 if numbers else 0,
            "direction": "up" if match[1][0] == "u" else "down",
            "knock": "in" if match[2][0] == "i" else "out",
            "level": given["barrier"][numbers],
        }
        rebate = rebates.get(numbers, rebates.get(() if numbers else (1,)))
        entries.append(entry if rebate is None else {**entry, "rebate": rebate})
    return entries


def _watched(barrier: dict[str, Any], given: dict[str, Parts]) -> dict[str, Any]:
    """With the calendar in the flat columns, as far as it has none of its own."""
    calendar = {}
    for name, field in CALENDAR.items():
        parts = given.get(name, {})
        if (value := parts.get((barrier.get("asset", 0) + 1,), parts.get(()))) is not None:
            calendar[field] = value
    return calendar | barrier


def _dividends(given: dict[str, Parts], assets: int, several: bool) -> list[dict[str, Any]]:
    amounts, fractions = given.get("dividend_amount", {}), given.get("dividend_fraction", {})
    drop = "dividend_fraction" if fractions and not amounts else "dividend_amount"
    times, entries = given.get("dividend_time", {}), []
    lists = {numbers: each for numbers, each in times.items() if isinstance(each, tuple)}
    for numbers in _owners(
        given | {drop: amounts | fractions | lists}, drop, "dividend_time", assets, several
    ):
        if numbers in lists:
            if numbers in amounts | fractions:
                raise TradeError("dividend_time: its list has amounts and fractions; give one kind")
            entries += [
                each | {"asset": numbers[0] - 1 if numbers else 0} for each in lists[numbers]
            ]
            continue
        entry = {"asset": numbers[0] - 1 if numbers else 0, "time": given["dividend_time"][numbers]}
        for field, parts in (("amount", amounts), ("fraction", fractions)):
            if numbers in parts:
                entry[field] = parts[numbers]
        entries.append(entry)
    return entries


def _bermudan(style: Any, times: Any) -> Any:
    if style is not None and not (isinstance(style, str) and squeezed(style).startswith("b")):
        raise TradeError("exercise_times: they belong to a Bermudan; set exercise to bermudan")
    return times

"""What a `Table` means, in plain NumPy."""

from __future__ import annotations

import itertools
import math

import numpy as np

from pascaline.arrays import Floats
from pascaline.plan import TABLE_NODES, Formula, Payoff, Table, dropped


def tabled(payoff: Payoff | Formula, table: Table, row: int, prices: Floats) -> Floats:
    if not isinstance(payoff, Payoff):
        return _read(table, row, prices, -np.inf)
    held = _read(table, row, prices, 0.0)
    if not table.kink[row]:
        return held
    sides = [prices * np.exp(side * table.kink[row] / 2) for side in (-1, 1)]
    gain, low, high = (payoff.gain(row, each) for each in (prices, *sides))
    below, above = (_read(table, row, each, 0.0) for each in sides)
    lead = np.abs(held - gain)
    slope = np.abs((above - high) - (below - low)) * (lead < np.abs(high - low))
    return np.maximum(held, gain) + np.maximum(slope - lead, 0.0) ** 3 / (6 * slope**2 + 1e-300)


def _read(table: Table, row: int, prices: Floats, least: float) -> Floats:
    drop = table.kept[row], table.amount[row], table.floor[row]
    log_prices = np.log(prices)
    log_prices[..., table.asset] = np.log(dropped(prices[..., table.asset], *drop))
    sizes, span = table.sizes[row].astype(np.intp), range(TABLE_NODES)
    place = np.clip((log_prices - table.origin[row]) @ table.inverse[row].T, 0, sizes - 1)
    first = np.clip(place.astype(np.intp) - 1, 0, sizes - TABLE_NODES)
    values = np.zeros(prices.shape[:-1])
    for node in itertools.product(span, repeat=len(sizes)):
        term = table.values[row][tuple(np.moveaxis(first + node, -1, 0))]
        for x, own in zip(np.moveaxis(place - first, -1, 0), node, strict=True):
            term = term * math.prod((x - other) / (own - other) for other in span if other != own)
        values += term
    values = np.maximum(values, least)
    for barrier in table.knock_outs:
        values = np.where(barrier.reached(row, log_prices), barrier.rebate[row], values)
    return values

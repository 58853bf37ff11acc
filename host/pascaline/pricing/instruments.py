"""The one way in: check a group of trades, and hand it to its instrument's pricer."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pascaline.arrays import all_of
from pascaline.backends import Backend, Task, finished
from pascaline.pricing.auto_price import price_auto
from pascaline.pricing.credit import defaultable_bond, vulnerable
from pascaline.pricing.method import Method
from pascaline.pricing.priced import Priced, despite_refusals, repeated
from pascaline.pricing.textbook import price_textbook
from pascaline.pricing.textbook_greeks import textbook_greeks
from pascaline.trades.batch import Trades
from pascaline.trades.checks import Batch, KnockedOut, checked
from pascaline.trades.credit import Bonds
from pascaline.trades.terms import Terms

_OVERFLOW = "price: it overflows float64; check the units of the volatilities, rates and maturity"


def price_terms(terms: Terms, method: Method, backend: Backend) -> Task[Priced]:
    """Check and price one group. A bad row gets an error, and a doubtful one a `warning`."""

    def price(some: Terms) -> Task[Priced]:
        some = replace(some, cautions=[])
        batch = backend.usage.uncounted(checked, some) if backend.usage else checked(some)
        priced = yield from price_batch(batch, method, backend)
        for rows, text in some.cautions:
            priced.warn(rows, text)
        for row in priced.errors:  # a doubtful input is the likely cause
            if doubts := [text for rows, text in some.cautions if rows[row]]:
                priced.errors[row] += f" (also {', and '.join(doubts)})"
        return priced

    return despite_refusals(price, terms)


def price_batch(batch: Batch, method: Method, backend: Backend) -> Task[Priced]:
    """Price every trade that can be priced. Each of the others gets an entry in `errors`."""
    priced = yield from despite_refusals(lambda some: _price(some, method, backend), batch)
    if not all_of(finite := np.isfinite(priced.price)):
        priced.errors = dict.fromkeys(np.flatnonzero(~finite).tolist(), _OVERFLOW) | priced.errors
    priced.backend = repeated(backend.name, len(batch))
    return priced


def price_trades(batch: Batch, method: Method, backend: Backend) -> Priced:
    """As `price_batch`, for a caller that waits for the answer."""
    return backend.drive(price_batch(batch, method, backend))


def _price(batch: Batch, method: Method, backend: Backend) -> Task[Priced]:
    if isinstance(batch, Trades):
        return _price_options(batch, method, backend)
    if isinstance(batch, KnockedOut):
        return finished(_worthless(batch.trades, method))
    if isinstance(batch, Bonds):
        return defaultable_bond.price(batch, method, backend)
    return vulnerable.price(batch, method, backend)


def _worthless(trades: Trades, method: Method) -> Priced:
    count, assets = trades.spot.shape
    priced = Priced(np.zeros(count), steps=np.zeros(count, np.int64))
    priced.lattice = repeated(method.lattice, count)
    if method.steps is None:
        priced.error_estimate, priced.converged = np.zeros(count), np.ones(count, bool)
    if method.greeks:
        priced.greeks_converged = priced.converged
        priced.theta, priced.rho = np.zeros((2, count))
        priced.delta, priced.vega = np.zeros((2, count, assets))
        priced.gamma, pairs = np.zeros((2, count, assets, assets))
        priced.correlation_sensitivity = pairs if assets > 1 else None
    return priced


def _price_options(trades: Trades, method: Method, backend: Backend) -> Task[Priced]:
    lattice, steps = method.lattice, method.steps
    if lattice == "auto":
        priced = yield from price_auto(trades, method, backend.abilities)
    else:
        priced = yield from price_textbook(trades, lattice, backend, steps, method.tolerance)
        if method.greeks:
            priced.add_greeks((yield from textbook_greeks(priced, trades, lattice, backend)))
    priced.lattice = repeated(lattice, len(trades))
    return priced

"""The other pricers that the CPU's benchmarks run."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
import QuantLib as ql

Trade = dict[str, Any]

VERSION = ql.__version__
# Every maturity here is a whole number of days.
_TODAY, _DAYS = ql.Date(1, 1, 2025), ql.Actual365Fixed()
ql.Settings.instance().evaluationDate = _TODAY


class Market:
    """One asset's process. Setting its quotes is QuantLib's fastest way from trade to trade."""

    def __init__(self) -> None:
        self.spot, self.vol, self.rate = map(ql.SimpleQuote, (100.0, 0.2, 0.0))
        paid, earned = (
            ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, ql.QuoteHandle(quote), _DAYS))
            for quote in (ql.SimpleQuote(0.0), self.rate)
        )
        flat = ql.BlackConstantVol(_TODAY, ql.NullCalendar(), ql.QuoteHandle(self.vol), _DAYS)
        surface = ql.BlackVolTermStructureHandle(flat)
        self.process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(self.spot), paid, earned, surface
        )

    def quoted(self, trade: Trade, asset: int = 0) -> Any:
        self.spot.setValue(trade["spot"][asset])
        self.vol.setValue(trade["vol"][asset])
        self.rate.setValue(trade["rate"])
        return self.process

    def option(self, trade: Trade, engine: Any) -> Any:
        self.quoted(trade)
        option = ql.VanillaOption(_put(trade), _exercise(trade))
        option.setPricingEngine(engine)
        return option


_ASSETS = [Market() for _ in range(3)]


def _put(trade: Trade) -> Any:
    return ql.PlainVanillaPayoff(ql.Option.Put, trade["strike"])


def _date(years: float) -> Any:
    return _TODAY + round(365 * years)


def _exercise(trade: Trade) -> Any:
    expiry = _date(trade["maturity"])
    if isinstance(trade.get("exercise"), list):
        return ql.BermudanExercise([*map(_date, trade["exercise"])])
    american = trade.get("exercise") == "american"
    return ql.AmericanExercise(_TODAY, expiry) if american else ql.EuropeanExercise(expiry)


class QdFp:
    """American puts by Andersen, Lake and Offengenden's fixed point, which needs no tree."""

    def __init__(self, scheme: str) -> None:
        self._market, kind = Market(), ql.QdFpAmericanEngine
        self._engine = kind(self._market.process, getattr(kind, f"{scheme}Scheme")())

    def price(self, trade: Trade) -> float:
        return float(self._market.option(trade, self._engine).NPV())

    def implied_vol(self, trade: Trade, quote: float) -> float:
        option = self._market.option(trade, self._engine)

        def miss(vol: float) -> float:
            self._market.vol.setValue(vol)
            return float(option.NPV() - quote)

        return float(ql.Brent().solve(miss, 1e-5, 0.3, 0.05))

    def greeks(self, trade: Trade) -> list[float]:
        """Delta, gamma, vega and rho, by central differences."""
        market, option = self._market, self._market.option(trade, self._engine)
        centre, slopes, bends = option.NPV(), [], []
        for quote, step in ((market.spot, 0.05), (market.vol, 2e-4), (market.rate, 2e-5)):
            now, values = quote.value(), []
            for moved in (now - step, now + step):
                quote.setValue(moved)
                values.append(option.NPV())
            quote.setValue(now)
            slopes.append((values[1] - values[0]) / (2 * step))
            bends.append((sum(values) - 2 * centre) / step**2)
        return [slopes[0], bends[0], *slopes[1:]]


def _basket(trade: Trade, engine_of: Callable[[list[Any], Any], Any]) -> float:
    """A put on the minimum or the mean. `engine_of` takes the processes and their correlations."""
    assets = len(trade["spot"])
    processes = [_ASSETS[asset].quoted(trade, asset) for asset in range(assets)]
    matrix = ql.Matrix(np.where(np.eye(assets), 1.0, trade["correlation"]).tolist())
    if trade["payoff"] == "min":
        payoff = ql.MinBasketPayoff(_put(trade))
    else:
        payoff = ql.AverageBasketPayoff(_put(trade), ql.Array([1 / assets] * assets))
    option = ql.BasketOption(payoff, _exercise(trade))
    option.setPricingEngine(engine_of(processes, matrix))
    return float(option.NPV())


def finite_differences(trade: Trade, grid: int, steps: int) -> float:
    engine = ql.FdndimBlackScholesVanillaEngine
    return _basket(trade, lambda processes, matrix: engine(processes, matrix, grid, steps))


def _curve(rate: float | dict[str, list[float]]) -> Any:
    if isinstance(rate, dict):
        # Its dates are whole days, so the forwards bend up to half a day from where ours do.
        times = np.array([0, *rate["times"]])
        interest = np.interp(np.round(365 * times) / 365, times, times * [0, *rate["values"]])
        curve = ql.DiscountCurve([*map(_date, times.tolist())], np.exp(-interest).tolist(), _DAYS)
        return ql.YieldTermStructureHandle(curve)
    return ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, rate, _DAYS))


def one_asset_differences(trade: Trade, grid: int, steps: int) -> float:
    """An American or a Bermudan, with any cash dividends and rate curve."""
    vol = ql.BlackConstantVol(_TODAY, ql.NullCalendar(), trade["vol"][0], _DAYS)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(trade["spot"][0])),
        _curve(trade.get("dividend_yield", [0.0])[0]),
        _curve(trade["rate"]),
        ql.BlackVolTermStructureHandle(vol),
    )
    paid = [ql.FixedDividend(d["amount"], _date(d["time"])) for d in trade.get("dividends", ())]
    right = ql.Option.Call if trade["right"] == "call" else ql.Option.Put
    option = ql.VanillaOption(ql.PlainVanillaPayoff(right, trade["strike"]), _exercise(trade))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, paid, steps, grid))
    return float(option.NPV())


def stulz(trade: Trade) -> float:
    return _basket(trade, lambda processes, _: ql.StulzEngine(*processes, trade["correlation"]))


def choi(trade: Trade, fineness: float) -> float:
    return _basket(
        trade, lambda processes, matrix: ql.ChoiBasketEngine(processes, matrix, fineness)
    )


def quantlib_tree(book: Trade, steps: int) -> Any:
    """`book` is an American put with an array of strikes."""
    market = Market()
    engine = ql.BinomialCRRVanillaEngine(market.process, steps)
    put = book | dict(spot=[book["spot"]], vol=[book["vol"]])
    strikes = book["strike"].tolist()
    return np.array([market.option(put | dict(strike=each), engine).NPV() for each in strikes])


def fastvol(library: str, book: Trade, steps: int) -> Any:
    size, prices = len(book["strike"]), np.empty(len(book["strike"]))
    names = ("spot", "strike", "maturity", "vol", "rate", "dividend_yield")
    spot, strike, *rest = (np.full(size, book.get(name, 0.0)).ctypes for name in names)
    batch = ctypes.CDLL(library).american_bopm_price_fp64_batch
    batch(spot, strike, b"p" * size, *rest, steps, ctypes.c_size_t(size), prices.ctypes)
    return prices

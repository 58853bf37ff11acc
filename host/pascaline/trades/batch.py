"""A batch of checked trades of one shape, held as arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from pascaline.arrays import Bools, Floats, changed
from pascaline.plan import Rule
from pascaline.trades.curves import Curves

#: Maps asset prices, with the asset as the last axis, to the amount paid.
PayoffFunction = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Calendar:
    """When a barrier is watched: on each of some dates, or all the time between two."""

    times: Floats  # (trades, any), in order; a trade with fewer dates repeats its last
    continuous: bool


@dataclass(frozen=True)
class Barrier:
    """A barrier on one asset. With no calendar, it is watched all the time."""

    asset: int
    direction: str  # "up" or "down"
    knock: str  # "in" or "out"
    level: Floats  # (trades,)
    rebate: Floats  # (trades,)
    calendar: Calendar | None = None
    period: Floats | None = None  # (trades,): it stands for one that is watched this often


@dataclass(frozen=True)
class Dividend:
    """A drop in one asset's price, by an amount or by a fraction of that price."""

    asset: int
    time: Floats  # (trades,)
    amount: Floats  # (trades,)
    fraction: Floats | None = None  # (trades,); no trade has both


class Clauses(Protocol):
    """What a contract that is no option does on its dates. It is a record with a row a trade."""

    @property
    def size(self) -> Floats:
        """Of the sums at stake."""

    def rules(self, trades: Trades) -> Sequence[Rule]:
        """In the order of a backward pass, with times in years in place of levels."""


@dataclass(frozen=True)
class Contract:
    """What the two parties agreed."""

    maturity: Floats  # (trades,)
    payoff: str | PayoffFunction
    right: str  # "call" or "put"
    strike: Floats  # (trades,)
    strikes: Floats  # (trades, assets)
    weights: Floats  # (trades, assets)
    cash: Floats  # (trades,)
    exercise: str  # "european", "american" or "bermudan"
    exercise_times: Floats  # (trades, dates); no dates unless Bermudan
    barriers: tuple[Barrier, ...] = ()
    exercise_start: Floats | None = None  # (trades,); None if every American starts today
    clauses: Clauses | None = None  # they take the place of the payoff at expiry and of exercise


@dataclass(frozen=True)
class Market:
    """How the assets move under the pricing measure.

    Where a rate, a yield or a volatility is a curve, its array holds the flat value to expiry.
    """

    spot: Floats  # (trades, assets)
    vol: Floats  # (trades, assets)
    dividend_yield: Floats  # (trades, assets)
    correlation: Floats  # (trades, assets, assets)
    rate: Floats  # (trades,)
    dividends: tuple[Dividend, ...] = ()
    curves: Curves | None = None
    futures: Bools | None = None  # (trades, assets); the yield of such an asset is the rate
    escrowed: bool = False  # `vol` is that of the spot less the cash dividends' present value


@dataclass(frozen=True)
class Trades:
    """Trades that differ only in their numbers. Every default is already filled in.

    A lattice reads the fields of both halves by their own names, as `trades.spot`.
    """

    contract: Contract
    market: Market

    def __len__(self) -> int:
        return len(self.market.spot)

    def with_contract(self, **changes: Any) -> Trades:
        return Trades(changed(self.contract, **changes), self.market)

    def with_market(self, **changes: Any) -> Trades:
        return Trades(self.contract, changed(self.market, **changes))

    @property
    def spot(self) -> Floats:
        return self.market.spot

    @property
    def vol(self) -> Floats:
        return self.market.vol

    @property
    def rate(self) -> Floats:
        return self.market.rate

    @property
    def dividend_yield(self) -> Floats:
        return self.market.dividend_yield

    @property
    def correlation(self) -> Floats:
        return self.market.correlation

    @property
    def dividends(self) -> tuple[Dividend, ...]:
        return self.market.dividends

    @property
    def curves(self) -> Curves | None:
        return self.market.curves

    @property
    def flat(self) -> bool:
        """Nothing happens between today and expiry, and no field of the market follows another."""
        market, contract = self.market, self.contract
        return not (
            market.curves
            or market.dividends
            or market.futures is not None
            or contract.exercise_start is not None
            or contract.clauses is not None
            or (contract.barriers and any(barrier.calendar for barrier in contract.barriers))
        )

    @property
    def maturity(self) -> Floats:
        return self.contract.maturity

    @property
    def payoff(self) -> str | PayoffFunction:
        return self.contract.payoff

    @property
    def right(self) -> str:
        return self.contract.right

    @property
    def strike(self) -> Floats:
        return self.contract.strike

    @property
    def strikes(self) -> Floats:
        return self.contract.strikes

    @property
    def weights(self) -> Floats:
        return self.contract.weights

    @property
    def cash(self) -> Floats:
        return self.contract.cash

    @property
    def exercise(self) -> str:
        return self.contract.exercise

    @property
    def exercise_times(self) -> Floats:
        return self.contract.exercise_times

    @property
    def barriers(self) -> tuple[Barrier, ...]:
        return self.contract.barriers

    @property
    def assets(self) -> int:
        return self.market.spot.shape[1]

    @property
    def carry(self) -> Floats:
        """Each asset's growth rate under the pricing measure, (trades, assets)."""
        return self.rate[:, None] - self.dividend_yield

    @property
    def covariance(self) -> Floats:
        """Of the log prices, per year, (trades, assets, assets)."""
        return self.correlation * self.vol[:, :, None] * self.vol[:, None, :]

    @property
    def log_drift(self) -> Floats:
        """The drift of each log price, per year, (trades, assets)."""
        return self.carry - self.vol**2 / 2

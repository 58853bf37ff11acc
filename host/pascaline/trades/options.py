"""The checks that turn an option's terms into `Trades`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pascaline.arrays import Floats
from pascaline.errors import refuse
from pascaline.trades import markets
from pascaline.trades.batch import Barrier, Contract, Market, PayoffFunction, Trades
from pascaline.trades.calendars import calendar_of, exercise_start_of, within_life
from pascaline.trades.fields import Kind
from pascaline.trades.limits import MAX_ASSETS, MAX_BARRIERS, MAX_GROWTH
from pascaline.trades.schema import FIELDS, ROUNDING
from pascaline.trades.terms import Terms, choice_of, extremes

ONE_ASSET = ("vanilla", "digital")
_TWO_ASSETS = ("spread", "exchange")
_NO_STRIKE = ("exchange", "better_off", "worse_off", "multi_strike")
_OWN_STRIKES = ("multi_strike", "pyramid", "madonna")
#: The literature defines these as calls, so they need no `right`.
_CALLS = (*_NO_STRIKE, *_OWN_STRIKES, "binary_max")

_BY_ASSET = [name for name, spec in FIELDS.items() if spec.kind in (Kind.PER_ASSET, Kind.MATRIX)]


def checked(terms: Terms) -> Trades:
    """Check every field and fill in the defaults. Raises `Refusal` for the rows that are wrong."""
    payoff = terms.fields.get("payoff")
    if not callable(payoff):
        payoff = terms.word("payoff")
    assets = _assets(terms, payoff)
    curves = None
    if markets.has_curves(terms):
        terms, curves = markets.checked_curves(terms, assets)
    market = Market(
        spot=terms.per_asset("spot", assets),
        vol=terms.per_asset("vol", assets),
        rate=terms.number("rate"),
        dividend_yield=terms.per_asset("dividend_yield", assets),
        correlation=_correlation(terms, assets),
        dividends=tuple(
            [markets.checked_dividend(e, _asset(e, assets)) for e in terms.entries("dividends")]
        ),
        curves=curves,
    )
    maturity = terms.number("maturity")
    _check_growth(terms, "rate", market.rate, maturity)
    _check_growth(terms, "dividend_yield", market.dividend_yield, maturity)
    given = terms.fields
    if "futures" in given:
        market = markets.with_futures(terms, market)
    if "dividend_model" in given:
        market = markets.with_dividend_model(terms, market, maturity)
    exercise, exercise_times = exercise_of(terms, maturity)
    start = exercise_start_of(terms, exercise, maturity) if "exercise_start" in given else None
    contract = Contract(
        maturity=maturity,
        payoff=payoff,
        right=terms.word("right", "call" if callable(payoff) or payoff in _CALLS else None),
        strike=_strike(terms, payoff),
        strikes=_strikes(terms, payoff, assets),
        weights=_weights(terms, payoff, assets),
        cash=_cash(terms, payoff),
        exercise=exercise,
        exercise_times=exercise_times,
        barriers=_barriers(terms, assets, maturity),
        exercise_start=start,
    )
    return Trades(contract, market)


def not_needed(payoff: object) -> list[str]:
    """Which of `right` and `strike` this payoff can do without."""
    name = choice_of(payoff, FIELDS["payoff"].choices) if isinstance(payoff, str) else None
    payoffs = {"right": _CALLS, "strike": _NO_STRIKE}
    return [field for field, without in payoffs.items() if name is None or name in without]


def asset_count(terms: Terms) -> int:
    """The length of the longest per-asset list, or 0 if each field is a single number."""
    count = 0
    for name in _BY_ASSET:
        values = terms.fields.get(name)
        if isinstance(values, np.ndarray) and values.ndim > 1:
            count = max(count, values.shape[1])
        elif type(values) is tuple:
            count = max(count, len(values))
    return count


def _check_growth(terms: Terms, name: str, rates: Floats, maturity: Floats) -> None:
    low, high = extremes(rates)
    if max(-low, high) * extremes(maturity)[1] > MAX_GROWTH:
        rates = rates.reshape(len(terms), -1)
        reason = f"times the maturity passes the limit of {MAX_GROWTH}; write 5% as 0.05"
        terms.require(name, rates, np.abs(rates) * maturity[:, None] <= MAX_GROWTH, reason)


def _assets(terms: Terms, payoff: str | PayoffFunction) -> int:
    listed = asset_count(terms)
    assets = listed or (2 if payoff in _TWO_ASSETS else 1)
    if assets > MAX_ASSETS:
        terms.refuse("spot", f"{assets} assets pass the limit of {MAX_ASSETS}; use fewer")
    if payoff in ONE_ASSET and assets > 1:
        cure = "choose a payoff such as max, min or basket (weights 1 and 0 pay on the first alone)"
        terms.refuse("payoff", f"{payoff} takes one asset, not {assets}; {cure}")
    if payoff in _TWO_ASSETS and assets != 2:
        terms.refuse("payoff", f"{payoff} takes two assets, not {assets}; use basket, with weights")
    if assets == 1 and payoff not in ONE_ASSET and np.ndim(terms.fields.get("correlation", 0)) == 1:
        if not listed:
            terms.refuse("spot", "nothing says how many assets there are; give a spot for each")
        terms.warn("correlation", np.ones(len(terms), bool), "it is ignored, as there is one asset")
    return assets


def _correlation(terms: Terms, assets: int) -> Floats:
    if assets == 1:
        return np.ones((len(terms), 1, 1))
    identity, given = np.eye(assets), terms.number("correlation")
    if given.ndim == 1:
        given = np.where(identity, 1.0, given[:, None, None])
    if given.shape[1:] != identity.shape:
        size = f"it is {given.shape[1]} by {given.shape[2]} for {assets} assets"
        terms.refuse("correlation", f"{size}; give a row and a column for each asset")
    diagonal, mirror = np.einsum("tii->ti", given), given.transpose(0, 2, 1)
    reason = "is on the diagonal, which must be 1; give correlations, not covariances"
    terms.require("correlation", diagonal, diagonal >= 1 - ROUNDING, reason)
    reason = "differs from its mirror image; make the matrix symmetric"
    terms.require("correlation", given, np.abs(given - mirror) <= ROUNDING, reason)
    matrix = np.where(identity, 1.0, np.clip((given + mirror) / 2, -1, 1))
    if assets > 2:
        lowest = np.linalg.eigvalsh(matrix)[:, 0]
        refuse(
            lowest < -ROUNDING,
            "correlation",
            lambda row: (
                f"it is not positive semi-definite (an eigenvalue is {lowest[row]:.3g}), "
                "so no assets can move like this; bring the correlations nearer to zero"
            ),
        )
    return matrix


def _unused(terms: Terms, name: str, values: Floats, default: float, payoff: object) -> Floats:
    """The default of a field that this payoff does not read, with a warning if it was set."""
    if name not in terms.fields:
        return values
    kind = "a function" if callable(payoff) else payoff
    terms.warn(name, ~np.isclose(values, default), f"it is ignored, as the payoff is {kind}")
    return np.full_like(values, default)


def _strike(terms: Terms, payoff: str | PayoffFunction) -> Floats:
    if callable(payoff) or payoff in _NO_STRIKE:
        return _unused(terms, "strike", terms.number("strike", 0.0), 0.0, payoff)
    strike = terms.number("strike")
    if payoff not in ("spread", "basket") and extremes(strike)[0] < 0:
        terms.require("strike", strike, strike >= 0, "is negative; give the strike price")
    return strike


def _strikes(terms: Terms, payoff: str | PayoffFunction, assets: int) -> Floats:
    if payoff not in _OWN_STRIKES:
        return _unused(terms, "strikes", terms.per_asset("strikes", assets, 0.0), 0.0, payoff)
    strikes = terms.per_asset("strikes", assets)
    terms.require("strikes", strikes, strikes >= 0, "is negative; give each asset's strike price")
    return strikes


def _weights(terms: Terms, payoff: str | PayoffFunction, assets: int) -> Floats:
    weights = terms.per_asset("weights", assets, 1 / assets)
    if payoff == "basket":
        return weights
    return _unused(terms, "weights", weights, 1 / assets, payoff)


def _cash(terms: Terms, payoff: str | PayoffFunction) -> Floats:
    cash = terms.number("cash")
    if payoff not in ("digital", "binary_max"):
        if "cash" in terms.fields:
            cash = np.where(cash == 0, 1.0, cash)
        return _unused(terms, "cash", cash, 1.0, payoff)
    terms.require("cash", cash, cash >= 0, "is negative; give the amount that the holder receives")
    return cash


def exercise_of(terms: Terms, maturity: Floats) -> tuple[str, Floats]:
    if not isinstance(terms.fields.get("exercise"), np.ndarray):
        style = terms.word("exercise")
        if style == "bermudan":
            terms.refuse("exercise", "a Bermudan needs its dates; give a list of times in years")
        return style, np.empty((len(terms), 0))
    return "bermudan", within_life(terms, "exercise", maturity)


def _asset(entry: Terms, assets: int) -> int:
    cure = f"count the {assets} asset(s) from 0"
    if "asset" not in entry and assets > 1:
        entry.refuse("asset", f"it is missing; {cure}")
    asset: int = entry.fields.get("asset", 0)
    if not 0 <= asset < assets:
        entry.refuse("asset", f"there is no asset {asset}; {cure}")
    return asset


def _barriers(terms: Terms, assets: int, maturity: Floats) -> tuple[Barrier, ...]:
    barriers = []
    for entry in terms.entries("barriers"):
        level, rebate = entry.number("level"), entry.number("rebate")
        direction, knock = entry.word("direction"), entry.word("knock")
        asset, calendar = _asset(entry, assets), calendar_of(entry, maturity)
        barriers.append(Barrier(asset, direction, knock, level, rebate, calendar))

    if len(barriers) > MAX_BARRIERS and len(barriers := _nearest(barriers)) > MAX_BARRIERS:
        cure = "give one barrier a list of monitoring times, or use fewer"
        terms.refuse("barriers", f"{len(barriers):,} pass the limit of {MAX_BARRIERS}; {cure}")
    if terms.fields.get("knocked_out") and all(barrier.knock == "in" for barrier in barriers):
        reason = "it is ignored, as there is no knock-out barrier"
        terms.warn("knocked_out", np.ones(len(terms), bool), reason)
    if terms.fields.get("knocked_in"):
        return tuple(barrier for barrier in barriers if barrier.knock == "out")

    # An option that never knocks in pays one rebate, whichever of its knock-ins states it.
    knock_ins = [barrier for barrier in barriers if barrier.knock == "in"]
    if len(knock_ins) > 1:
        rebates = np.stack([barrier.rebate for barrier in knock_ins], axis=1)
        agreed = rebates.max(axis=1)
        reason = "differs from another knock-in's rebate; they share one, so give it once"
        terms.require("barriers", rebates, (rebates == 0) | (rebates == agreed[:, None]), reason)
        barriers = [replace(b, rebate=agreed) if b.knock == "in" else b for b in barriers]
    return tuple(barriers)


def _nearest(barriers: list[Barrier]) -> list[Barrier]:
    """Of barriers that are always watched and differ only in level, the one that is hit first."""
    kept: dict[object, Barrier] = {}
    for place, each in enumerate(barriers):
        key = place if each.calendar else (each.asset, each.direction, each.knock, *each.rebate)
        nearer = np.minimum if each.direction == "up" else np.maximum
        kept[key] = replace(each, level=nearer(each.level, kept.get(key, each).level))
    return list(kept.values())

"""What waiting costs at an American's exercise boundary, which sets the width of the rounded rule.

Near the boundary, the option's value exceeds the payoff by g (x / s)^2, where x is the distance to
the boundary, s is one step's deviation, and g is what waiting for one step costs there. A plain
maximum loses a part of g that depends on where the boundary falls among the nodes, and so makes
the error erratic. The plan's rounded rule reproduces the parabola wherever the boundary falls. It
needs g only roughly, so a rough boundary serves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pascaline.arrays import Bools, Floats, across, any_of
from pascaline.lattices.actions import CASH_PAYOFFS
from pascaline.lattices.auto.ridges import has_ridges
from pascaline.lattices.planning import payoff_of
from pascaline.plan import Payoff
from pascaline.trades.batch import Trades
from pascaline.trades.forwards import Forwards, today, variance_to

_SHIFTED_OR_CASH = ("multi_strike", "pyramid", "madonna", *CASH_PAYOFFS)
#: The width is constant in today's money, so it is set for exercise at this share of the life.
#: Near the boundary, exercise comes soon.
_TYPICAL_TIME = 0.3
#: The erratic error that the rule leaves, as a share of its width, measured on random trades: with
#: one axis, and with several.
_LEFT_ON_A_LINE, _LEFT = 0.012, 0.008
#: With the plain maximum, trees differ more, and this is what they may still hide.
_LEFT_UNROUNDED = 0.02
#: More is left as interest and yields build up, since the true width then drifts from the constant.
_LEFT_BY_DRIFT = 0.03
#: With several axes, this much more by the boundary. It is less where an axis is normal to the
#: boundary: exactly so for a sum, and roughly for other payoffs.
_LEFT_NEAR, _LEFT_ALIGNED = 0.2, (0.02, 0.08)
#: Near means that waiting gains this share of what it would cost over the whole life.
_NEAR = 0.08
#: In widths. Waiting loses one whole width where both of the next nodes are exercised.
_CLEARLY = -0.8
#: Before any tree is run, near means within these deviations: for a sum of assets, and otherwise.
_NEAR_DEVIATIONS = (0.6, 0.35)
#: In deviations: one path in a thousand million goes further.
_UNLIKELY = 6.0


class _Swap(NamedTuple):
    """Exercise as a swap of one bundle for another, each with the cash or assets on its side."""

    got: Floats  # its value today
    given: Floats
    cash_share: Floats | float  # of what is given
    earned: Floats  # the yield of what is got
    saved: Floats
    vol: Floats  # of their ratio


def can_round(trades: Trades) -> bool:
    """Whether the contract is an American whose boundary is the kind that the rule suits."""
    named = not callable(trades.payoff) and trades.payoff not in _SHIFTED_OR_CASH
    return trades.exercise == "american" and named and not has_ridges(trades)


def waiting_cost(trades: Trades, payoff: Payoff, near: bool) -> Floats:
    """The interest and yields forgone in a year, in today's money. Zero where waiting gains."""
    if trades.curves and near:
        trades = today(trades)
    swap = _as_swap(trades, payoff, trades.rate[:, None], trades.dividend_yield[:, None])
    years = trades.maturity[:, None]
    return _cost(swap, years / 2, 0.0 if near else _TYPICAL_TIME * years)[:, 0]


def waiting_costs(
    trades: Trades, payoff: Payoff, forwards: Forwards, middles: Floats, ends: Floats
) -> Floats:
    """The same for each run of steps. It is NaN where no likely path has any."""
    swap = _as_swap(trades, payoff, forwards.rate, forwards.rate[..., None] - forwards.carry)
    cost = _cost(swap, trades.maturity[:, None] - middles, middles)
    if trades.payoff != "vanilla" or trades.barriers:
        return cost
    least: Floats | float = 0.0  # of what is given over what is got
    if payoff.sign > 0:
        deviation = np.sqrt(variance_to(trades.market, ends)[:, :, 0])
        rise = (_UNLIKELY + deviation) * deviation + np.abs(forwards.carry).max(axis=1) * ends
        least = swap.given / swap.got * np.exp(-rise)
    return np.where((swap.saved >= 0) & (swap.earned <= swap.saved * least), np.nan, cost)


def _cost(swap: _Swap, years: Floats, time: Floats | float) -> Floats:
    """At a `time` from today, with `years` to run."""
    got, given, cash_share, earned, saved, vol = swap
    cost = got * earned
    if any_of(saved) or any_of(cash_share):
        ratio = given / got
        # A spot inside the rough boundary may be near the true one, so its own cost is the best.
        edge = np.fmin(_boundary(earned, saved, vol, years), ratio)
        # With both yields negative there are two boundaries. The upper one matters more.
        edge = np.where(earned > 0, edge, np.where(saved < 0, (3 + earned / saved) / 4, 1.0))
        cost = got * (ratio / edge) ** cash_share * (earned - saved * edge)
    return np.fmax(cost, 0.0) * np.exp(-earned * time)


def near_boundary(trades: Trades) -> Bools:
    """Whether the spot is inside a rough exercise boundary, or not far outside it."""
    payoff = payoff_of(trades)
    assert isinstance(payoff, Payoff)
    if trades.curves:
        trades = today(trades)
    swap = _as_swap(trades, payoff, trades.rate[:, None], trades.dividend_yield[:, None])
    (got, given, _, earned, saved, vol), years = swap, trades.maturity[:, None]
    distance = np.log(given / got / _boundary(earned, saved, vol, years))
    # The option to switch assets makes the holder of a maximum or minimum wait longer.
    reach = _NEAR_DEVIATIONS[payoff.combine != "sum" or trades.assets == 1]
    return ((earned > 0) & (distance < reach * vol * np.sqrt(years)))[:, 0]


def sides(held: Floats, gain: Floats, width: Floats) -> tuple[Bools, Bools]:
    """Whether a node is exercised, and whether by so little that a finer tree may have it wait."""
    inside = held - gain < -width / 2
    return inside, inside & (held - gain > _CLEARLY * width)


def erratic_error(
    held: Floats,
    gain: Floats,
    width: Floats,
    scale: Floats,
    drift: Floats,
    steps: Floats,
    axes: int,
    aligned: str | None,
) -> Floats:
    """What the rounded rule may leave in a price. Successive trees can hide it by agreeing.

    A step projects onto the boundary's normal as two points only with one axis, so with more the
    rule is right on average alone. By the boundary, too few nodes meet it for that to average out.
    `aligned` is how the payoff combines its assets, if an axis is normal to the boundary.
    """
    lead = (held - gain) / (width + 1e-300)
    if axes == 1:
        share: Floats | float = _LEFT_ON_A_LINE
    else:
        near = _LEFT_ALIGNED[aligned != "sum"] if aligned else _LEFT_NEAR
        share = _LEFT + near / (1 + (lead / (_NEAR * steps)) ** 2)
    return (share + _LEFT_BY_DRIFT * drift) * width * _at_stake(held, lead, scale)


def unrounded_error(held: Floats, gain: Floats, width: Floats, scale: Floats) -> Floats:
    """As `erratic_error`, for the plain maximum."""
    return _LEFT_UNROUNDED * width * _at_stake(held, (held - gain) / (width + 1e-300), scale)


def _at_stake(held: Floats, lead: Floats, scale: Floats) -> Floats:
    """Little is at stake far out of the money, and nothing once the next nodes are exercised."""
    return np.minimum(30 * held / scale, lead > _CLEARLY)


def _boundary(rate: Floats, paid_out: Floats, vol: Floats, years: Floats) -> Floats:
    """Roughly where a put with a strike of one is exercised, with `years` to run.

    It moves from its limit at expiry towards a perpetual put's, in the manner of Bjerksund and
    Stensland, "Closed-form approximation of American options" (1993).
    """
    variance = vol * vol
    drift = rate - paid_out - variance / 2
    power = drift + np.sqrt(drift * drift + 2 * rate * variance)
    perpetual = power / (power + variance)
    at_expiry = np.where(paid_out > rate, rate / paid_out, 1.0)
    gap = at_expiry - perpetual
    return perpetual + gap * np.exp(-2 * vol * np.sqrt(years) * at_expiry / gap)


def _as_swap(trades: Trades, payoff: Payoff, rate: Floats, paid_out: Floats) -> _Swap:
    """With the rate as (trades, times), and the yields as (trades, times, assets)."""
    if trades.payoff == "vanilla" and payoff.sign < 0:
        return _Swap(trades.strike[:, None], trades.spot, 0.0, rate, paid_out[..., 0], trades.vol)
    amounts = payoff.weights * trades.spot
    if payoff.combine in ("max", "min"):
        leader = (np.argmax if payoff.combine == "max" else np.argmin)(amounts, axis=1)
        amounts = amounts * (np.arange(trades.assets) == leader[:, None])
    amounts = payoff.sign * np.column_stack([amounts, -payoff.strike])
    sides = np.maximum([amounts, -amounts], 0.0)
    totals = across(np.add, sides)[..., None] + 1e-300
    shares = sides / totals
    loads = (shares[0] - shares[1])[:, :-1]
    vol = np.sqrt(np.abs(np.einsum("ta,tab,tb->t", loads, trades.covariance, loads)))
    earned, saved = shares[..., -1:] * rate + across(np.add, shares[:, :, None, :-1] * paid_out)
    return _Swap(totals[0], totals[1], shares[1, :, -1:], earned, saved, vol[:, None])

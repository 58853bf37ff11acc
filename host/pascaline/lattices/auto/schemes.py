"""The schemes of `auto`: which trades each takes, its tree, and how its error falls.

A series lists the sizes of the trees, the orders of the smooth errors that extrapolation removes,
and the order of what is left. Its other numbers set the estimate's margin.
`host/tools/calibrate.py` measures those.
"""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import NamedTuple

from pascaline.lattices.richardson import Series

_DOUBLING = tuple(2**power for power in range(24))
#: With more axes a doubling costs too much, so there is a size between each two.
_FINELY = tuple(sorted({*_DOUBLING, *(3 * size for size in _DOUBLING)}))
_WIDELY = tuple(size for size in _FINELY if size not in (3, 6))
_BY_TWO_THEN_FINELY = tuple(size for size in _FINELY if size != 3)
#: Between two barriers, the nodes of each size must fit the gap. So their number grows evenly.
_SQUARES = tuple(size**2 for size in _FINELY[1:24])
#: The order of the error from a barrier, or a jump, that falls between nodes.
ROUGH = 0.5


class Scheme(NamedTuple):
    name: str
    steps: int  # of the tree of size one, unless a trade needs more
    series: Series
    binomial: bool = False  # or else trinomial
    rounded: bool = False  # an American takes the rounded exercise rule
    near: bool = False  # the spot is near the exercise boundary, and the trees are made for that


@functools.cache
def rounded(axes: int, near: bool) -> Scheme:
    """A plain American with no dates, on up to three axes. Its payoff is blurred.

    After the first order comes about 3/2, from the exercise boundary's steep end at expiry. By the
    boundary of several assets the erratic error is the larger, and that order would magnify it.
    """
    if near and axes > 1:
        steps, series = 16, Series(_DOUBLING, (1.0,), 1.0, 4, 1, 0.6)
    elif axes < 3:
        second, correction = (1.5, 0.3) if axes == 1 else (1.75, 1.0)
        steps, series = 16, Series(_DOUBLING, (1.0, second), 1.5, 4, 1, 1.3, correction)
    else:
        steps, series = 4, Series(_WIDELY, (1.0, 1.5), 1.5, 4, 1, 1.3, 0.5)
    return Scheme("rounded", steps, series, binomial=True, rounded=True, near=near)


@functools.cache
def blurred(axes: int, corners: bool) -> Scheme:
    """A European with no dates on the accelerator, whose payoff unit blurs the kinks.

    Where two kinks meet in a corner, that adds an error of order 3/2.
    """
    if not corners:
        series = Series(_DOUBLING if axes < 3 else _WIDELY, (1.0, 2.0), 1.5, 4, 1, 1.3, 0.5)
    elif axes < 3:
        series = Series(_DOUBLING, (1.0, 1.5), 1.5, 4, 1, 1.3, 0.7)
    else:
        series = Series(_WIDELY, (1.0, 2.0), 1.5, 4, 2, 2.0, 1.0)
    return Scheme("blurred", 16 if axes < 3 else 4, series, binomial=True)


@functools.cache
def plain(axes: int) -> Scheme:
    """Any other American with no dates. It takes the plain maximum, whose error is erratic."""
    return Scheme("plain", _steps(axes), _cautious(axes, (1.0,), 1.4), binomial=True)


@functools.cache
def expiry(axes: int) -> Scheme:
    """A European with no dates. Its steps have the normal law's moments up to the fifth."""
    if axes > 3:
        return Scheme("expiry", _steps(axes), _cautious(axes, (), 1.5))
    if axes < 2:
        return Scheme("expiry", 16, _cautious(axes, (2.0,), 1.5))
    sizes, least = (_WIDELY, 4) if axes == 2 else (_BY_TWO_THEN_FINELY, 3)
    return Scheme("expiry", 16 // axes // 4 * 4, Series(sizes, (), 1.5, least, 2, 2.0))


@functools.cache
def dated(axes: int, blurred: bool = False) -> Scheme:
    """Exercise dates or dividends. Their unequal steps add a first order."""
    if axes > 3:
        return Scheme("dated", _steps(axes), _cautious(axes, (), 1.25))
    if axes < 2:
        return Scheme("dated", 12, Series(_DOUBLING, (1.0,), 1.5, 4, 2, 3.0))
    if blurred:  # the corners of a blurred payoff add the order 3/2
        series = Series(_WIDELY if axes == 2 else _BY_TWO_THEN_FINELY, (1.0, 1.5), 1.5, 4, 2, 2.0)
    else:  # corners and curved boundaries leave as much again, so all of the correction counts
        series = Series(_BY_TWO_THEN_FINELY, (1.0,), 1.5, 3, 2, 3.0, 1.0)
    return Scheme("dated", 24 // 2 ** (axes - 1), series)


@functools.cache
def barrier(axes: int) -> Scheme:
    """A European whose nodes stay on its barriers, or midway. The weights carry the drift."""
    if axes > 3:
        return Scheme("barrier", _steps(axes), _cautious(axes, (1.0,), 1.4))
    sizes = _DOUBLING if axes < 3 else _BY_TWO_THEN_FINELY
    return Scheme("barrier", {3: 6}.get(axes, 16), Series(sizes, (1.0, 2.0), 1.5, 4, 2, 2.0))


@functools.cache
def monitored(axes: int) -> Scheme:
    """The same, with a level on each of many dates. So its sizes rise by less."""
    return barrier(axes)._replace(
        name="monitored", series=Series(_FINELY[1:], (1.0, 2.0), 1.5, 4, 2, 1.5)
    )


@functools.cache
def american(axes: int, rounds: bool) -> Scheme:
    """An American with dividends, curves or a start. Its error has the orders of `rounded`."""
    if not rounds:
        return Scheme("american", _steps(axes), _cautious(axes, (1.0,), 1.0))
    if axes == 1:
        series = Series(_DOUBLING, (1.0, 1.5), 1.5, 4, 1, 2.0, 1.0)
    else:
        series = Series(_WIDELY, (1.0, 1.5), 1.5, 4, 2, 1.0, 0.5)
    return Scheme("american", 16 if axes < 3 else 4, series, rounded=True)


@functools.cache
def mixed(axes: int, erratic: bool, rounds: bool = False) -> Scheme:
    """Barriers or jumps beside other dates or exercise. Where edges meet, errors are erratic."""
    series, steps = _cautious(axes, (1.0,), 1.0 if erratic else 1.25), _steps(axes)
    if axes < 2:  # finer trees cost so little
        series, steps = replace(series, least=5), 2 * steps
    return Scheme("mixed", steps, series, rounded=rounds)


@functools.cache
def rough(axes: int, orders: tuple[float, ...], decay: float) -> Scheme:
    """A trade with an edge that is neither on nodes nor smoothed."""
    return Scheme("rough", _steps(axes), _cautious(axes, orders, decay))


@functools.cache
def warily(scheme: Scheme, margin: float = 1.5) -> Scheme:
    """For a trade that one width of blur suits less well, so that two trees may agree by chance."""
    series = scheme.series
    compared = 2 if series.sizes is _DOUBLING else 3  # back to about a quarter of the size
    return scheme._replace(series=replace(series, compared=compared, safety=margin * series.safety))


@functools.cache
def in_a_corridor(scheme: Scheme) -> Scheme:
    series = replace(scheme.series, sizes=_SQUARES)
    return scheme._replace(steps=-(-scheme.steps // _SQUARES[0]), series=series)


def _steps(axes: int) -> int:
    return {0: 32, 1: 32, 2: 16, 3: 6, 4: 4, 5: 3}.get(axes, 1)


def _cautious(axes: int, orders: tuple[float, ...], decay: float) -> Series:
    least = (4 if axes < 4 else 3) + max(len(orders) - 1, 0)
    return Series(_DOUBLING if axes < 3 else _FINELY, orders, decay, least)

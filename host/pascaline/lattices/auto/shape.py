"""All that trades with alike trees have in common: the kind of step, and how the error will fall.

It follows from a few facts that are not numbers of the trade, so it is worked out once for each.
"""

from __future__ import annotations

import enum
import functools
from dataclasses import replace
from typing import NamedTuple

from pascaline.backends import Abilities
from pascaline.lattices.auto.axes import first_step_range
from pascaline.lattices.auto.ridges import Ridges
from pascaline.lattices.auto.time_grid import EXERCISE, MARK, Timetable
from pascaline.lattices.richardson import Series
from pascaline.lattices.work import tree_work
from pascaline.trades.limits import MAX_STEPS

#: A chosen step count is extrapolated from trees with these fractions of it.
FIXED_PARTS = (8, 4, 2, 1)
#: The order of the error from a barrier, or a jump in the payoff, that falls between nodes.
ROUGH = 0.5
#: With fewer chosen steps, the error that a blur adds beside dividends is more than it removes.
_FINE = 256
_DOUBLING = tuple(2.0**power for power in range(24))
_FROM_HALF = (0.5, *_DOUBLING)
_FINELY = tuple(sorted(size * half for size in _DOUBLING for half in (1, 1.5)))


class Facts(NamedTuple):
    assets: int
    exercise: str
    combine: str | None  # the payoff's, or None for a function
    digital: bool
    roundable: bool  # the contract and the backend allow the rounded exercise rule
    near: bool  # the spot is near the exercise boundary, and the trees are made for that
    ridges: bool  # an American is exercised on a ridge of its payoff
    barriers: tuple[tuple[int, str], ...]  # the asset and the knock of each
    axes: int  # that have some variance
    pinned: tuple[int, ...]
    pinned_ridges: Ridges | None
    corridors: tuple[int, ...]  # by pinned axis: 1 if it has nodes on a second barrier
    events: tuple[int, ...]
    counts: tuple[int, ...]  # each interval's steps in the tree of size one; zero for an instant
    even: bool  # every step is equally long
    spread: int  # TAME, WIDE, WILD or UNEVEN
    steps: int | None  # that the user chose for the last tree, which then has size one
    abilities: Abilities  # of the backend that will run the trees
    timetable: Timetable | None = None  # if curves, or limits to exercise or barriers, need one
    clocked: bool = False  # it is on curves, and its steps have equal variances
    recombines: bool = False  # its dividends leave the nodes where the next step needs them
    plain_share: bool = False  # one asset with dividends, a named payoff, and no barrier or jump


#: How far the prices spread. A blur of one width suits a wide trade less well, and a wild one not.
#: Nor does it suit an uneven one, whose strikes are far apart.
TAME, WIDE, WILD, UNEVEN = range(4)


class LastLevel(enum.Enum):
    SHARP = enum.auto()  # the payoff as it is
    BLURRED = enum.auto()  # the payoff, with its kinks blurred
    BLURRED_STEP = enum.auto()  # the same, but the blur stands for the variance of the last steps
    EXPECTED = enum.auto()  # the payoff's expected value, from before the last steps


class Shape:
    def __init__(self, facts: Facts) -> None:
        self.facts = facts
        american, events = facts.exercise == "american", facts.events
        self.paying = max(events, default=EXERCISE) > EXERCISE
        #: The user chose the steps, and barriers have not made them many more.
        self.chosen = facts.steps is not None and (
            sum(facts.counts) <= 2 * facts.steps + len(facts.counts)
        )
        #: An American may be exercised on a knock-out, as it may be just short of it.
        self.exercises_on_barriers = american and any(knock == "out" for _, knock in facts.barriers)

        # With several assets, the expected payoff converges faster than a blur. It gains nothing
        # for an American, whose exercise boundary errs more than either.
        free = not (events or facts.timetable or facts.barriers or facts.pinned or facts.digital)
        suited = facts.spread == TAME or (facts.spread == WIDE and facts.axes == facts.assets)
        can_blur = suited and facts.combine not in (None, "norm") and facts.axes < 4
        if facts.abilities.smooths and not (american and free):
            can_blur &= facts.assets == 1 and facts.spread == TAME
        # A blur in place and rounded exercise add smooth errors, which several trees must remove.
        enough = facts.steps is None or facts.steps >= FIXED_PARTS[0]
        in_place = (
            can_blur
            and free
            and enough
            and facts.axes > (0 if american or not facts.abilities.smooths else 1)
        )
        #: Each axis takes two branches, not three. That puts the nodes of each level between
        #: those of the last, which evens out where an exercise boundary falls among them.
        self.binomial = in_place or (american and not events)
        #: The last level has a node on the strike.
        self.centred = in_place and facts.assets == 1
        #: Exercise follows the plan's rounded rule.
        self.rounded = facts.roundable and enough and 0 < facts.axes < 4
        #: Slopes come from the nodes on the side where the holder waits, as the other has a kink.
        self.one_sided = self.rounded and facts.near and facts.assets == 1
        #: The last steps, for which the last level stands.
        self.smoothed = 0 if in_place else _smoothed_steps(facts)
        if in_place:
            self.last_level = LastLevel.BLURRED
        elif self.smoothed:
            self.last_level = LastLevel.BLURRED_STEP if can_blur else LastLevel.EXPECTED
        else:
            self.last_level = LastLevel.SHARP
        #: A European with one barrier, which is on nodes. Its error has whole orders only.
        self.plain_barrier = (
            self.last_level == LastLevel.BLURRED_STEP
            and (facts.exercise, facts.assets, facts.steps) == ("european", 1, None)
            and len(facts.barriers) == len(facts.pinned) == 1
            and not (events or facts.timetable or facts.digital)
        )
        if self.plain_barrier:
            self.smoothed = 2  # after one step's blur, the second order would magnify the kink
        #: The steps whose variance the last level has.
        self.blur = self.smoothed or 1
        #: Its kinks are blurred by a whole step, however short the steps beside a dividend are.
        self.blurs_dates = facts.plain_share and self.paying and (facts.steps or _FINE) >= _FINE
        #: The blur is added to the tree's own variance, and is as wide as its longest step.
        self.adds_blur = bool(facts.timetable) or self.blurs_dates
        if self.adds_blur:
            # The steps before expiry may be short, or have rules and a market of their own.
            self.blur, self.smoothed = 2 if facts.digital and facts.axes < 3 else 1, 0
            if self.last_level == LastLevel.BLURRED_STEP:
                self.last_level = LastLevel.BLURRED
        #: Its blur is wider than usual. See `last_level.py`.
        self.widened = (
            in_place and not american and facts.axes == 2 and facts.combine in ("max", "min")
        )
        self.series = _series(self)


@functools.lru_cache(maxsize=1024)
def shape_of(facts: Facts) -> Shape:
    return Shape(facts)


def _smoothed_steps(facts: Facts) -> int:
    if facts.digital:
        # One step's blur leaves a trace of a jump in the payoff, though not of a kink. A second
        # also blurs the barriers, which costs more than it gains once there are several axes.
        cheap = facts.axes < (2 if facts.barriers else 3) and facts.exercise != "american"
        coarsest = facts.counts[-1] // (1 if facts.steps is None else FIXED_PARTS[0])
        return 2 if cheap and coarsest > 1 else 1
    if facts.spread == WILD and facts.assets > 1:
        return 0  # the smoothing takes a step's prices to be normal
    # Among several turned axes, a kink falls evenly between the nodes without help.
    early = facts.exercise != "european" or facts.combine is None
    return int(facts.axes < 3 or not (early or facts.axes in (4, 5)))


def _series(shape: Shape) -> Series:
    facts = shape.facts
    total = sum(facts.counts)
    smooth = shape.last_level == LastLevel.BLURRED and (
        shape.rounded or (facts.exercise == "european" and not shape.adds_blur)
    )
    if shape.plain_barrier:
        series = Series(_FROM_HALF, (1.0, 2.0), 1.5, 4, compared=1, safety=1.8, correction=0.5)
    else:
        series = _smooth_series(facts) if smooth else _cautious_series(shape)
    if smooth and (facts.clocked or facts.spread != TAME):
        # One width then suits less well, for rounding exercise or for a blur, and two trees agree
        # by chance more often.
        series = replace(series, compared=2, safety=1.5 * series.safety)
    if facts.steps is not None:
        sizes = sorted({max(round(total / part), 1) / total for part in FIXED_PARTS})
        least = len(sizes)
    else:
        sizes = [size for size in series.sizes if size <= 1 or size * total <= MAX_STEPS]
        least = series.least
    work = () if shape.chosen else _work(shape, [size * total for size in sizes])
    return replace(series, sizes=tuple(sizes), least=least, work=work)


def _smooth_series(facts: Facts) -> Series:
    """For binomial trees with a blurred last level, and rounded exercise if there is any.

    After the first order comes 3/2: from the exercise boundary's steep end at expiry, and from the
    corners where two blurred kinks meet. The estimate's factors are measured on random trades.
    """
    if (
        facts.near and facts.axes > 1
    ):  # the erratic error is the larger, and a second order would magnify it
        return Series(_DOUBLING, (1.0,), 1.0, 4, compared=1, safety=0.6)
    if facts.axes == 1:
        sizes, second, correction = _FROM_HALF, 1.5, 0.3
    elif facts.axes == 2:
        sizes, second, correction = _DOUBLING, 1.75, 1.0
    else:
        sizes = tuple(size * 2 / 3 for size in _FINELY if size not in (1.5, 3, 6))
        second, correction = 1.5, 0.5
    compared, safety = 1, 1.3
    if facts.exercise == "european":
        if facts.combine in ("sum", "geometric"):
            second, correction = 2.0, 0.5
        elif facts.combine == "abs":  # its kinks may lie closer together than a coarse tree's blur
            second, correction, compared, safety = 1.5, 1.0, 2, 3.0
        elif facts.axes > 2:
            second, correction, compared, safety = 2.0, 1.0, 2, 2.0
        else:
            second, correction = 1.5, 0.7
    return Series(sizes, (1.0, second), 1.5, 4, (), compared, safety, correction)


def _cautious_series(shape: Shape) -> Series:
    facts, (orders, decay) = shape.facts, _orders(shape)
    if any(facts.corridors):  # the gap must hold a whole number of spacings
        sizes = tuple(size**2 for size in _FINELY)
    else:
        sizes = _DOUBLING if facts.axes < 3 else tuple(size for size in _FINELY if size != 1.5)
    if orders == (2.0,) and facts.axes < 4:  # it converges so fast that it can start coarser
        sizes = tuple(size * (1 / 2 if facts.axes == 2 else 2 / 3) for size in sizes)
    least = (4 if facts.axes < 4 else 3) + max(len(orders) - 1, 0)
    if facts.axes > 4 and sum(facts.counts) >= 3 * first_step_range(facts.axes)[0] and not orders:
        least -= 1  # its dates make the first tree as fine as another trade's third
    if shape.blurs_dates and facts.exercise == "american":
        least += 1  # on coarse trees, the blur hides some of the exercise after the last dividend
    return Series(sizes, orders, decay, least)


def _work(shape: Shape, steps: list[float]) -> tuple[float, ...]:
    """A payoff function, or a dividend's interpolation, costs far more than a native pass."""
    facts = shape.facts
    axes, function = max(facts.axes, 1), facts.combine is None
    node = 0.4 * axes * (3 - shape.binomial) + 3.0 ** len(facts.pinned) / 9
    if facts.assets == 1 and not (facts.barriers or facts.digital):
        node = 0.3  # it steps in place
    node *= 1 + any(knock == "in" for _, knock in facts.barriers)
    if facts.exercise == "american":
        node += (20 if function else 0.3) * facts.assets
    last_node = (2000 if function else 20) * facts.assets if shape.smoothed else 5 * facts.assets
    for kind in facts.events:
        if kind == EXERCISE:
            last_node += 20 * facts.assets * function
        elif kind > EXERCISE and not facts.recombines:
            last_node += 60 * 4**facts.assets
    branches = 3 - shape.binomial
    return tuple(
        tree_work(max(n - shape.smoothed, 0), axes, branches, node, last_node) for n in steps
    )


def _orders(shape: Shape) -> tuple[tuple[float, ...], float]:
    """The orders of the smooth errors, and of what is left. See `Series`."""
    facts = shape.facts
    american, digital, function = facts.exercise == "american", facts.digital, not facts.combine
    barriers = [asset for asset, _ in facts.barriers]
    on_nodes = {asset: 1 + gap for asset, gap in zip(facts.pinned, facts.corridors, strict=True)}
    if any(barriers.count(asset) > on_nodes.get(asset, 0) for asset in barriers):
        return (), ROUGH
    if digital and facts.exercise != "european" and (barriers or len(on_nodes) < facts.assets):
        return (), ROUGH
    knocks_out = any(knock == "out" for _, knock in facts.barriers)
    if facts.ridges and not facts.pinned_ridges:
        return (0.5,), 0.6
    if facts.pinned_ridges and facts.pinned_ridges.obtuse:
        return (0.5, 1.0), 1.0
    if american and digital:
        return (0.5, 1.0), 1.0
    if american and (function or (knocks_out and shape.paying)):
        return (1.0,), 0.6  # it may have a ridge, or a jump where a dividend would knock it out
    # A kink made on one date, or held still by a pinned axis, errs by where it falls among nodes.
    erratic = max(facts.events, default=MARK) > MARK or (
        american and bool(facts.pinned or facts.events)
    )
    # With several assets a kink's true width varies along it, and the blur's does not.
    biased = facts.assets > 1 and shape.last_level in (LastLevel.BLURRED, LastLevel.BLURRED_STEP)
    if biased and digital and not (barriers or erratic):
        return (1.0, 2.0), 1.5
    if shape.blurs_dates:
        return (1.0,), 1.0
    if american or barriers or biased or (digital and facts.assets > 1) or not facts.even:
        return (1.0,), 1.0 if erratic else 1.4
    if erratic or function:
        return (), 1.0 if facts.axes < (3 if erratic else 2) else 1.25
    return ((2.0,), 1.5) if shape.smoothed and facts.axes > 1 else ((), 1.5)

"""What each board holds, what it refuses, and the plans that random jobs do not reach."""

from dataclasses import replace

import numpy as np
import pytest

import pascaline
from builders import SIERAG, one_trade
from pascaline.backends import open_backend
from pascaline.backends.accelerator import AcceleratorBackend
from pascaline.backends.fpga.boards import BOARDS, SMALL
from pascaline.backends.fpga.compiler.compilation import Compilation
from pascaline.backends.fpga.golden.interpreter import GoldenDevice
from pascaline.backends.fpga.simulators.model import hls_device, rtl_device
from pascaline.backends.reference import ReferenceBackend
from pascaline.errors import BackendError
from pascaline.lattices import SCHEMES
from pascaline.plan import Bound, Drop, Formula, Rule

Z2 = BOARDS["pynq-z2"]
THREE = dict(spot=[100, 90, 110], correlation=0.3, exercise="american")


def plan_of(steps, lattice="simplex", **terms):
    return SCHEMES[lattice](one_trade(**terms), steps)


def refusals(plan, board):
    work = Compilation([plan], board)
    assert sum(packet.results for packet in work.packets()) + len(work.values()[0].errors) == 1
    return work.values()[0].errors


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
@pytest.mark.parametrize("payoff", ["max", "min", "basket", "geometric", "binary_max"])
@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize("vol", [0.05, 0.6])
def test_two_assets_to_1000_steps_and_three_to_64_fit(board, payoff, right, vol):
    terms = dict(THREE, payoff=payoff, right=right, vol=vol)
    for plan in (plan_of(1000, **terms | dict(spot=[100, 90])), plan_of(64, **terms)):
        assert refusals(plan, board) == {}


@pytest.mark.parametrize(("steps", "spot"), [(1000, [100, 90]), (64, [100, 90, 110])])
def test_the_largest_promised_trees_are_right_on_the_rtl(steps, spot):
    plan = plan_of(steps, **THREE | dict(spot=spot, payoff="max", right="call", vol=0.6))
    exact = open_backend("cpu").run(plan).root
    assert AcceleratorBackend("test", rtl_device(Z2)).run(plan).root == pytest.approx(
        exact, abs=2e-6 * max(spot)
    )


OUT = (0, "down", "out", 90, 1)


@pytest.mark.parametrize(
    ("steps", "terms", "words"),
    [
        (3000, dict(SIERAG, payoff="max"), "level memory, and pynq-z2 holds 61,440"),
        (200, dict(THREE, payoff="max"), "pynq-z2"),
        (4, dict(spot=[100] * 4, payoff="max"), "at most 3 assets"),
        (500, dict(vol=1.5, maturity=4, right="call"), "limit of 0.001"),
        (500, dict(vol=3, maturity=4, exercise="american"), "limit of 2**32"),
        (9, dict(barriers=[OUT, (0, "up", "out", 120, 2)]), "one rebate"),
        (
            9,
            dict(barriers=[(*OUT[:3], 70 + n, 0) for n in range(7)]),
            "at most 6 barriers",
        ),
        (9, dict(barriers=[(0, "up", "in", 120, 0)]), "knock-in"),
        (9, dict(THREE, payoff="madonna"), "only as European"),
        (9, dict(payoff=lambda s: np.log(s[..., 0] - 100)), "not finite"),
        (9, dict(payoff=lambda s: s[..., 0] - 100, barriers=[OUT]), "below zero"),
    ],
)
def test_a_refusal_names_the_limit_and_a_cure(steps, terms, words):
    [why] = refusals(plan_of(steps, **terms), Z2).values()
    assert words in why
    assert "; " in why


def test_a_refused_trade_does_not_stop_its_neighbours():
    trade = dict(spot=100, rate=0.05, maturity=1, right="call", strike=100)
    book = [trade | dict(id=f"vol-{vol}", vol=vol) for vol in (0.2, 2.9, 0.3)]
    results = pascaline.price_book(book, backend="golden", lattice="crr", steps=400)
    assert list(results.errors) == [1]
    assert results.price[[0, 2]] == pytest.approx([10.450584, 14.231255], abs=0.01)  # Black-Scholes


def with_actions(plan, *actions):
    """Just after its first."""
    return replace(plan, actions=(plan.actions[0], *actions, *plan.actions[1:]))


DATED = (
    Rule(
        "add", np.array([[0, 7, 8, 60]]), amount=2, region=(Bound(0, 1, np.log([99])),), width=0.7
    ),
    Drop(np.array([[20, 45]]), 0, 0.99, 1.5, 1.0, np.array([[1 / (0.4 * 60**-0.5)]])),
)


def in_segments(plan):
    """Three runs of steps with their own drifts, rates and weights."""
    [whole] = plan.segments
    [stencil] = whole.stencils
    tilted = replace(stencil, weights=stencil.weights[:, ::-1])
    parts = (
        replace(whole, steps=3),
        replace(whole, steps=0),
        replace(whole, steps=7, drift=whole.drift * 1.01, stencils=(tilted,)),
        replace(whole, steps=whole.steps - 10, discount=-whole.discount),
    )
    return replace(plan, segments=parts)


SMOOTH = Formula(lambda _, s: np.logaddexp(0, 100 - s[..., 0]), np.empty((1, 0)))
RARE_RISE = dict(vol=0.2, rate=0, dividend_yield=0.399)  # each step has one chance in 900 of it
UNUSUAL = {
    "segments": in_segments(plan_of(40, "crr", exercise="american", barriers=[OUT])),
    "two-asset segments": in_segments(
        plan_of(14, **SIERAG, payoff="spread", strike=1, exercise=[0.1])
    ),
    "a sent level, then exercise": with_actions(
        plan_of(60, exercise="american"), Rule("replace", 60, source=SMOOTH)
    ),
    "levels that the host acts on": with_actions(
        plan_of(60, exercise="american", barriers=[OUT]), *DATED
    ),
    "a payoff below zero": plan_of(50, payoff=lambda s: s[..., 0] - 120),
    "a steep payoff": plan_of(50, payoff=lambda s: s[..., 0] ** 2 / 100),
    "no volatility": plan_of(30, spot=90, vol=0, exercise="american"),
    "expiry now": plan_of(3, spot=90, maturity=0),
    "perfect correlation": plan_of(12, **SIERAG | dict(correlation=1), payoff="min", strike=40),
    "already knocked out": plan_of(20, spot=85, barriers=[OUT]),
    "a barrier on a layer of nodes": plan_of(90, "trinomial", right="call", barriers=[OUT]),
    "a digital with no strike": plan_of(20, payoff="digital", right="call", strike=0),
    "a put with no strike": plan_of(20, strike=0),
    "a put far out of the money": plan_of(200, strike=1e-3),
    "a strike below zero": plan_of(12, **SIERAG, payoff="spread", right="call", strike=-5),
    "drift that nearly outweighs vol": plan_of(101, "crr", vol=0.01, rate=0.1, right="call"),
    "a rare rise, for a call": plan_of(4, "crr", **RARE_RISE, right="call", exercise="american"),
    "a rare rise, for a Python payoff": plan_of(4, "crr", **RARE_RISE, payoff=lambda s: s[..., 0]),
    "a long dated trade": plan_of(12, vol=0.08, rate=0.15, maturity=40, exercise="american"),
    "a long trade at a rate below zero": plan_of(4, vol=0.08, rate=-0.06, maturity=40, strike=0),
}


@pytest.mark.parametrize("name", UNUSUAL)
def test_unusual_plans(name):
    plan = UNUSUAL[name]
    devices = GoldenDevice(SMALL), hls_device(SMALL), rtl_device(SMALL)
    golden, hls, rtl = (AcceleratorBackend("test", device).run(plan) for device in devices)
    assert not golden.errors
    assert golden.root == hls.root == rtl.root
    error = abs(golden.root - ReferenceBackend().run(plan).root)
    assert error <= min(2e-6 * np.exp(plan.origin).max(), golden.error_bound)


def test_hardware_of_another_size_is_noticed():
    device = GoldenDevice(replace(SMALL, cells=4))

    class Mislabelled:
        board, timed, link = SMALL, False, staticmethod(device.link)

    with pytest.raises(BackendError, match="the manifest of small had"):
        AcceleratorBackend("test", Mislabelled()).run(plan_of(9))

"""The cpu backend, against the reference and figures from outside."""

import dataclasses
import os
import re
import signal
import threading

import numpy as np
import pytest

from builders import SIERAG, one_trade
from pascaline import _native
from pascaline.arrays import take
from pascaline.backends.cpu import CpuBackend
from pascaline.backends.reference import ReferenceBackend
from pascaline.errors import UsageError
from pascaline.lattices import crr, simplex, trinomial
from pascaline.lattices.auto.sorting import grids
from random_plans import (
    random_line,
    random_plan,
    with_dated_rules,
    with_drops,
    with_every_option,
    with_own_steps,
)

MAX_CALL = dict(payoff="max", right="call", strike=35)
MIN_PUT = dict(payoff="min", right="put", strike=40, exercise="american")


def price(plan, **options):
    return CpuBackend(**options).run(plan).root


@pytest.mark.parametrize(
    ("terms", "steps", "value"),
    [
        (MAX_CALL, 100, 9.403133),
        (MAX_CALL, 500, 9.411946),
        (MIN_PUT, 100, 3.910754),
        (MIN_PUT, 500, 3.901662),
    ],
)
def test_sierag_and_hanzon_two_asset_tree(terms, steps, value):
    plan = simplex.plan(one_trade(**SIERAG, **terms), steps)
    assert price(plan)[0] == pytest.approx(value, abs=1e-6)


def test_crr_american_put():
    plan = crr.plan(one_trade(exercise="american"), 1024)
    assert price(plan)[0] == pytest.approx(6.08961376, abs=1e-8)


@pytest.mark.parametrize("seed", range(200))
def test_any_plan_has_the_reference_value_on_every_instruction_set(seed):
    plan = with_every_option(random_plan(seed) if seed < 120 else random_line(seed), seed)
    expected = ReferenceBackend().run(plan).box
    for kernels in _native.KERNELS:
        found = CpuBackend(kernels=kernels).run(plan).box
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.parametrize("varied", [with_dated_rules, with_drops, with_own_steps])
def test_so_has_one_whose_trades_have_their_own_dates(varied, seed):
    plan = varied(random_plan(seed) if seed < 40 else random_line(seed), seed)
    expected = ReferenceBackend().run(plan).box
    assert CpuBackend().run(plan).box == pytest.approx(expected, rel=1e-9, abs=1e-8)


@pytest.mark.parametrize("scheme", [crr, simplex, trinomial])
@pytest.mark.parametrize("right", ["call", "put"])
@pytest.mark.parametrize("vol", [0.05, 1.0, 4.0, 12.0])
def test_the_window_loses_nothing_at_any_variance(scheme, right, vol):
    trade = one_trade(vol=vol, right=right, dividend_yield=0.03, exercise="american")
    plan = scheme.plan(trade, 700)
    assert price(plan) == pytest.approx(ReferenceBackend().run(plan).root, rel=1e-10)


@pytest.mark.parametrize("rounding", [0.0, 0.02])
@pytest.mark.parametrize(
    ("rate", "paid_out"), [(0.05, 0), (0.01, 0.08), (0.3, 0), (1e-5, 0), (-0.01, -0.05), (0, 0)]
)
def test_a_put_leaves_out_only_nodes_that_are_exercised(rate, paid_out, rounding):
    """The boundary stays near the strike, or falls fast, or there are two, or none."""
    puts = take(one_trade(rate=rate, dividend_yield=paid_out, exercise="american"), [0] * 4)
    plan = crr.plan(puts.with_contract(strike=np.array([60.0, 100, 125, 400])), 150)
    paid, exercise = plan.actions
    actions = paid, dataclasses.replace(exercise, rounding=rounding)
    plan = dataclasses.replace(plan, actions=actions, roots=(3,))
    assert CpuBackend().run(plan).box == pytest.approx(ReferenceBackend().run(plan).box, abs=1e-9)


def test_the_window_follows_each_asset_of_a_call_at_high_variance():
    trade = one_trade(spot=[90, 100], vol=[3, 4], correlation=-0.4, payoff="max", right="call")
    plan = simplex.plan(trade, 200)
    assert price(plan) == pytest.approx(ReferenceBackend().run(plan).root, rel=1e-10)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_basket_keeps_its_forward_at_absurd_variance(threads):
    terms = dict(spot=[100, 95], vol=[20, 30], correlation=0.9, payoff="basket", right="call")
    ((_, grid),) = grids(one_trade(**terms), CpuBackend.abilities, 1024)
    [plan] = grid.trees(grid.scheme.series.sizes[-1:], 1e-11).plans
    sharp = dataclasses.replace(plan, actions=(dataclasses.replace(plan.actions[0], width=0.0),))
    assert price(sharp, threads=threads)[0] == pytest.approx(97.5, rel=1e-9)


def test_a_put_is_right_where_prices_overflow():
    plan = simplex.plan(one_trade(vol=60.0, exercise="american"), 4000)
    with np.errstate(over="ignore"):
        assert price(plan) == pytest.approx(ReferenceBackend().run(plan).root, rel=1e-10)


@pytest.mark.parametrize("seed", range(20))
def test_a_box_of_roots_equals_one_tree_from_each(seed):
    plan = random_plan(seed, rows=1)
    roots = (5, 2, 3, 1)[: plan.dimensions]
    values = CpuBackend().run(dataclasses.replace(plan, roots=roots)).box[0]
    for node in np.ndindex(roots):
        moved = dataclasses.replace(plan, origin=plan.origin + plan.stride @ np.array(node))
        assert values[node] == pytest.approx(price(moved)[0], rel=1e-9, abs=1e-8)


@pytest.mark.parametrize(("assets", "steps", "rows"), [(1, 500, 300), (2, 600, 1), (3, 70, 2)])
def test_threads_do_not_change_a_bit(assets, steps, rows):
    trade = one_trade(spot=[40] * assets, correlation=0.3, **MIN_PUT)
    book = take(trade, np.zeros(rows, dtype=int))
    book.strike[:] += np.linspace(0, 5, rows)
    plan = simplex.plan(book, steps)
    assert np.array_equal(price(plan, threads=1), price(plan, threads=3))


def test_a_tree_past_the_memory_limit_is_refused():
    plan = simplex.plan(one_trade(spot=[100] * 6, payoff="max"), 1000)
    assert re.search(
        "needs .* MB.*limit of .* MB; use fewer steps", CpuBackend().run(plan).errors[0]
    )


def test_a_row_that_is_not_finite_gives_nan_and_spares_the_rest():
    plan = crr.plan(take(one_trade(), [0, 0]), 50)
    plan.stride[0] = np.inf
    assert np.isfinite(price(plan)).tolist() == [False, True]


def test_an_error_in_a_payoff_function_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        price(crr.plan(one_trade(payoff=lambda prices: 1 / 0), 10))


@pytest.mark.parametrize(("assets", "rows"), [(1, 1), (1, 4), (2, 1)])
def test_ctrl_c_stops_a_tree_that_would_take_hours(assets, rows):
    trade = take(one_trade(spot=[40] * assets, **MIN_PUT), [0] * rows)
    plan = simplex.plan(trade, 10**9 if assets == 1 else 10**5)
    # The timer is a Python thread, so it fires only if the native code has let go of the GIL.
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        price(plan, threads=2)


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("PASCALINE_THREADS", "many")
    with pytest.raises(UsageError, match="PASCALINE_THREADS"):
        CpuBackend()

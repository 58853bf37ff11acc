"""`golden` on every payoff and exercise style, with each step count from 1 to 40."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pascaline
from books import command
from builders import one_trade
from pascaline.backends import open_backend
from pascaline.backends.cpu import CpuBackend
from pascaline.lattices import SCHEMES
from pascaline.plan import Blur, Rule

EXAMPLES = Path(__file__).parents[2] / "host" / "examples"
_MANY = ["max", "min", "basket", "geometric", "binary_max", "better_off", "worse_off"]
_MANY += ["multi_strike", "pyramid", "madonna"]
PAYOFFS = [(1, "vanilla"), (1, "digital"), (2, "spread"), (2, "exchange")]
PAYOFFS += [(assets, payoff) for assets in (2, 3) for payoff in _MANY]
KINDS = [(*each, style) for each in PAYOFFS for style in ("european", "american", "bermudan")]
_ANY = ["simplex", "decoupled", "beg", "kamrad-ritchken", "rendleman-bartter"]
LATTICES = {1: ["crr", "trinomial", "simplex"], 2: [*_ANY, "boyle", "hexanomial"], 3: _ANY}


def trade_of(random, assets, payoff, style):
    maturity = random.uniform(0.2, 2)
    trade = dict(
        spot=random.uniform(85, 115, assets).tolist(),
        vol=random.uniform(0.15, 0.4, assets).tolist(),
        dividend_yield=random.uniform(0, 0.04),
        rate=random.uniform(0, 0.06),
        maturity=maturity,
        payoff=payoff,
        exercise=style,
    )
    if assets > 1:
        trade["correlation"] = random.uniform(-0.2, 0.4)
    if style == "bermudan":
        trade["exercise"] = sorted(random.uniform(0, maturity, random.integers(1, 5)).tolist())
    if payoff in ("multi_strike", "pyramid", "madonna"):
        trade["strikes"] = random.uniform(90, 110, assets).tolist()
    if payoff not in ("exchange", "better_off", "worse_off"):
        trade["right"] = ("call", "put")[random.integers(2)]
        if payoff != "multi_strike":
            near_zero = payoff in ("spread", "pyramid", "madonna")
            trade["strike"] = random.uniform(1, 20) if near_zero else random.uniform(90, 110)
    if random.uniform() < 0.25 / assets:
        direction, level = (("down", 75), ("up", 130))[random.integers(2)]
        knock = "in" if style == "european" and random.integers(2) else "out"
        trade["barriers"] = [dict(asset=0, direction=direction, knock=knock, level=level)]
    return trade


@pytest.fixture(autouse=True)
def same_trees(monkeypatch):
    """`auto` suits its trees to the backend, so `cpu` claims the accelerator's abilities."""
    monkeypatch.setattr(CpuBackend, "abilities", open_backend("golden").abilities)


def check(steps, kinds, seed):
    """Returns how many prices `golden` gave. It may refuse a trade only by naming a limit."""
    random, priced = np.random.default_rng([steps, seed]), 0
    for kind in kinds:
        trade = trade_of(random, *kind)
        for lattice in ("auto", str(random.choice(LATTICES[kind[0]]))):
            case = f"{lattice}, {steps} steps: {trade}"
            (golden,), (cpu,) = (
                pascaline.price_book([trade], backend=backend, lattice=lattice, steps=steps)
                for backend in ("golden", "cpu")
            )
            if "error" in golden:
                assert "error" in cpu or "cpu" in golden["error"], case
                continue
            priced += 1
            if "error" not in cpu:
                assert abs(golden["price"] - cpu["price"]) <= golden.get("error_bound", 0) + 1e-9, (
                    case
                )
    return priced


@pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")
@pytest.mark.parametrize("steps", range(1, 41))
def test_a_share_of_the_kinds_at_each_step_count(steps):
    """Wide trees are slow on `golden`, so their kinds take turns. Each kind has a turn."""
    one, two, three = ([kind for kind in KINDS if kind[0] == assets] for assets in (1, 2, 3))
    kinds = [*one[steps % 2 :: 2], two[steps % len(two)], *three[3 * steps - 3 : 3 * steps]]
    assert check(steps, kinds, seed=0) >= len(kinds)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")
@pytest.mark.parametrize("steps", range(1, 41))
def test_every_kind_whose_tree_is_small(steps):
    kinds = [kind for kind in KINDS if steps <= {1: 40, 2: 16, 3: 6}[kind[0]]]
    assert check(steps, kinds, seed=1) >= len(kinds)


@pytest.mark.parametrize("book", ["book.jsonl", "book.csv"])
def test_the_example_books_with_few_steps(book):
    ran = command("price", EXAMPLES / book, "--backend", "golden", "--steps", 16)
    assert ran.status == 0, ran.err


def test_a_tree_that_is_only_its_last_level():
    """A call at the money, blurred over 20, is worth 20 / sqrt(2 pi), as Bachelier has it."""
    plan = SCHEMES["crr"](one_trade(right="call"), 1)
    blurred = Rule("replace", 0, source=Blur(np.zeros((1, 1)), np.full(1, 20.0)))
    values = open_backend("golden").run(replace(plan, segments=(), actions=(blurred,)))
    assert values.root == pytest.approx(7.978846, abs=1e-6 + values.error_bound[0])

"""No wrong price is marked converged, on trades that cross every term. `-s` prints the tables."""

import numpy as np
import pytest

import pascaline
import sweep
from random_contracts import ONE_ASSET_KINDS, WORDS, assets_of, random_contract
from random_trades import tolerance_of
from timeline import in_full, timeline

WHOLE = 20_000

pytestmark = pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")


@pytest.fixture(autouse=True)
def short_budget(monkeypatch):
    """Some trades in a hundred spend all that they are given."""
    monkeypatch.setenv("PASCALINE_SECONDS", "0.5")


def sampled(few, whole=WHOLE):
    return pytest.mark.parametrize("count", [few, pytest.param(whole, marks=pytest.mark.slow)])


def test_the_sweep_crosses_every_kind():
    kinds = {tuple(random_contract(seed)[1]) for seed in range(4000)}
    assert {("one asset", *filter(None, kind)) for kind in ONE_ASSET_KINDS} <= kinds
    assert {word for kind in kinds for word in kind} == set(WORDS)


def test_its_dates_coincide_or_nearly_do():
    lines = [timeline(in_full(random_contract(seed)[0])) for seed in range(300)]
    lines = [line for line in lines if not line.american.any() and not line.live.any()]
    assert sum(line.lengths[1:].min() < 1e-3 for line in lines) > 10
    events = [(line.exercise, line.watched.any(axis=1), line.dropped.any(axis=1)) for line in lines]
    assert sum((np.sum(each, axis=0) > 1).any() for each in events) > 10


@sampled(200)
def test_prices_are_within_the_tolerance_or_say_that_they_are_not(count):
    outcome = sweep.priced(sweep.contracts(range(count)))
    print(outcome.table())
    assert not outcome.refused
    assert len(outcome.wrong()) <= 2 * count // WHOLE, outcome.wrong()
    assert not outcome.wrong(beyond=2)
    assert outcome.converged.mean() >= 0.9
    # A value that is too uncertain would pass any price.
    assert np.mean([case["uncertainty"] < tolerance_of(case) / 4 for case in outcome.cases]) > 0.98


@sampled(500)
def test_no_european_barrier_is_outside_the_tolerance(count):
    outcome = sweep.priced(sweep.barriers(range(count)))
    print(outcome.table())
    assert outcome.converged.all() and not outcome.wrong()


@sampled(15, 1000)
def test_greeks_are_within_their_tolerance_or_say_that_they_are_not(count, monkeypatch):
    monkeypatch.delenv("PASCALINE_SECONDS")  # their share of it is small already
    outcome = sweep.greeks_priced(sweep.greeks(range(count)))
    print(outcome.table())
    assert not outcome.refused and not outcome.wrong()
    assert outcome.converged.mean() > 0.86


def combined(count, related, *signs):
    """A signed sum of the prices of each `related(trade, kind)`, by id, over their tolerances."""
    seeds = [seed for seed in range(count) if count == WHOLE or assets_of(seed) == 1]
    groups = [group for seed in seeds if (group := related(*random_contract(seed)))]
    results = pascaline.price_book([trade for group in groups for trade in group])
    assert not results.errors
    sums = results.price.reshape(len(groups), -1) @ signs
    converged = np.reshape([each["converged"] for each in results], (len(groups), -1)).all(axis=1)
    assert converged.mean() >= 0.8
    return {
        group[0]["id"]: total / (len(signs) * tolerance_of(group[0]))
        for group, total, counts in zip(groups, sums, converged, strict=True)
        if counts
    }


@sampled(400)
def test_in_plus_out_is_the_plain_option(count):
    def related(trade, kind):
        if "european" in kind and "barriers" in trade:
            ins, outs = (
                [each | dict(knock=knock, rebate=0) for each in trade["barriers"]]
                for knock in ("in", "out")
            )
            return [trade | dict(barriers=each) for each in (ins, outs, None)]

    assert not {
        name: gap for name, gap in combined(count, related, 1, 1, -1).items() if abs(gap) > 1
    }


@sampled(150)
def test_a_tiny_dividend_changes_nothing(count):
    def related(trade, kind):
        """The dividend is on the date on which most happens."""
        line = timeline(in_full(trade))
        events = line.exercise + 1.0 * (line.watched & ~line.live).any(axis=1)
        if "futures" not in kind and len(line.times) > 2:
            tiny = dict(asset=0, time=float(line.times[1 + events[1:-1].argmax()]), amount=1e-9)
            return [trade, trade | dict(dividends=[*trade.get("dividends", ()), tiny])]

    assert not {name: gap for name, gap in combined(count, related, 1, -1).items() if abs(gap) > 1}


@sampled(150)
def test_more_exercise_dates_never_lower_a_price(count):
    def related(trade, kind):
        if "european" in kind:
            return [trade | dict(exercise=[trade["maturity"] / 2]), trade]
        if "late american" in kind:
            return [trade | dict(exercise_start=trade["exercise_start"] / 2), trade]
        if "american" in kind:
            return [trade, trade | dict(exercise=[trade["maturity"] * k / 5 for k in range(1, 5)])]
        return [trade, trade | dict(exercise=trade["exercise"][1:] or "european")]

    assert not {name: gap for name, gap in combined(count, related, 1, -1).items() if gap < -1}

"""The oracles for notes and convertibles, against published values and each other."""

import numpy as np
import pytest

import oracles
from convertible_oracle import convertible_value
from note_oracles import by_convolution, by_simulation
from random_notes import random_convertible, random_note
from random_trades import PUT, wall

#: The example of Ayache, Forsyth and Vetzal (2003).
CONVERTIBLE = dict(spot=100, vol=0.2, rate=0.05, maturity=5, principal=100, coupon_rate=0.08)
CONVERTIBLE |= dict(conversion_ratio=1, puts=[dict(time=3, price=105)])
CONVERTIBLE["calls"] = [dict(start=2, end=5, price=110)]


@pytest.mark.parametrize(
    ("hazard", "drop", "published"), [(0, 0, 125.9529), (0.02, 0, 124.9178), (0.02, 1, 122.7316)]
)
def test_convertibles_have_their_published_values(hazard, drop, published):
    found = convertible_value(CONVERTIBLE | dict(hazard_rate=hazard, stock_drop=drop))
    assert found.value == pytest.approx(published, abs=1e-3)


def test_a_call_with_a_trigger_is_a_barrier():
    """With no coupon or rate, the holder has the principal and a call that a rebate ends."""
    bond = dict(spot=100, vol=0.2, rate=0.0, maturity=1.0, principal=100, conversion_ratio=1)
    bond |= dict(calls=[dict(start=0, end=1, price=100, trigger=130)], hazard_rate=0.03)
    # Default takes all, so it acts as a rate. The principal is then paid only short of the trigger.
    call = PUT | dict(rate=0.03, right="call", strike=1e-9, barriers=[wall("up", "out", 130, 130)])
    put = PUT | dict(rate=0.03, barriers=[wall("up", "out", 130)])
    exact = oracles.single_barrier(call) + oracles.single_barrier(put)
    assert convertible_value(bond).value == pytest.approx(exact, abs=1e-3)


def test_a_reverse_convertible_is_a_bond_less_a_knock_in_put():
    note = dict(spot=100, vol=0.2, rate=0.05, maturity=1.0, coupon=0.08)
    note |= dict(knock_in=0.75, monitoring="continuous")
    put = oracles.single_barrier(PUT | dict(barriers=[wall("down", "in", 75)]))
    assert by_convolution(note).value == pytest.approx(108 * np.exp(-0.05) - put, abs=1e-3)


@pytest.mark.slow
def test_convolution_agrees_with_simulation():
    count = 20
    notes = (random_note(seed) for seed in range(10 * count))
    notes = [note for note in notes if len(note["spot"]) < 3 and "issuer_call" not in note]
    notes = [note for note in notes if "times" not in str(note["vol"]) and "dividends" not in note]
    assert len(notes) >= count
    for note in notes[:count]:
        exact, simulated = by_convolution(note), by_simulation(note, 2**17)
        allowed = exact.uncertainty + 1.3 * simulated.uncertainty  # four standard errors
        assert exact.value == pytest.approx(simulated.value, abs=allowed), note["id"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_random_convertibles_settle_to_a_fifth_of_the_tolerance(seed):
    bond = random_convertible(seed)
    assert convertible_value(bond).uncertainty <= 2e-5 * bond["principal"]

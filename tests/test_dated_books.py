"""Books with dividends, exercise dates and monitoring dates, against values from no tree."""

import pytest

import pascaline
import sweep
from pascaline.books.samples import DATED_KINDS, sample_book

#: The benchmarks' books are those of seed 0.
SEED = 21
#: How many trades `make test` takes, and how many the slow tests do.
COUNTS = {
    "1-listed": (200, 2000),
    "1-bermudan": (200, 1000),
    "1-daily-barrier": (200, 600),
    "2-bermudan-min": (2, 32),
    "2-american-dividends": (1, 24),
    "3-daily-knock-in": (1, 12),
}
BOOKS = [(kind, COUNTS[kind][0]) for kind in DATED_KINDS]
BOOKS += [pytest.param(kind, COUNTS[kind][1], marks=pytest.mark.slow) for kind in DATED_KINDS]

pytestmark = pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")


@pytest.mark.parametrize("kind", DATED_KINDS)
def test_a_longer_book_begins_with_the_shorter(kind):
    assert sample_book(kind, 3) == sample_book(kind, 105)[:3] != sample_book(kind, 3, 1)


@pytest.mark.parametrize(("kind", "count"), BOOKS)
def test_a_book_converges_within_the_tolerance(kind, count):
    outcome = sweep.priced(map(sweep.valued, sample_book(kind, count, SEED)))
    assert outcome.converged.mean() >= 0.99 and not outcome.wrong()


@pytest.mark.parametrize("kind", DATED_KINDS[:3])
@pytest.mark.parametrize("count", [2, pytest.param(150, marks=pytest.mark.slow)])
def test_greeks_that_converge_are_within_their_tolerance(kind, count):
    trades = sample_book(kind, 7 * count, SEED)[::7]
    outcome = sweep.greeks_priced(sweep.with_greeks(sweep.valued(trade)) for trade in trades)
    assert outcome.converged.mean() >= 0.98 and not outcome.wrong()


@pytest.mark.slow
@pytest.mark.parametrize("kind", DATED_KINDS[3:])
def test_greeks_on_several_assets_converge(kind):
    results = pascaline.price_book(sample_book(kind, COUNTS[kind][1], SEED), greeks=True)
    assert sum(result["greeks_converged"] for result in results) >= 0.98 * len(results)

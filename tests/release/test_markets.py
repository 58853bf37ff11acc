"""The curves, calendars, chains and implied vols of commit af71e48, and the files that it wrote."""

import json

import pandas as pd
import pytest

import pascaline
from release.record_markets import CALLS, FOLDER, WRITTEN, answers, surface

pytestmark = pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")

RECORDED = json.loads((FOLDER / "answers.json").read_text())


def agree(new, old):
    """Two answers that are each within the default tolerance may differ by twice that."""
    assert [each.keys() for each in new] == [each.keys() for each in old]
    for ours, theirs in zip(new, old, strict=True):
        assert ours["id"] == theirs["id"] and ours.get("quote") == theirs.get("quote")
        for name, within in (("price", 2.1e-3), ("implied_vol", 2e-4), ("position_value", 2.1)):
            assert ours.get(name, 0) == pytest.approx(theirs.get(name, 0), abs=within, rel=2e-4)


def test_every_name_parameter_and_flag_is_still_there():
    now = surface()
    for name, members in json.loads((FOLDER / "surface.json").read_text()).items():
        assert set(members.split()) <= set(now[name].split()), name


@pytest.mark.parametrize("call", CALLS)
def test_the_same_call_has_the_same_answers(call):
    agree(answers(call), RECORDED[call])


@pytest.mark.parametrize("name", WRITTEN)
def test_written_files_open_with_the_same_trades(name):
    action, _, *flags = WRITTEN[name].split()
    more = "--set spot=500.25 --valuation-date 2027-01-04" if name == "sides.csv" else ""
    agree(answers(" ".join([action, name, *flags, more])), RECORDED[WRITTEN[name]])


def test_curves_from_python():
    frame = pd.read_csv(FOLDER / "curves.csv")
    named = {
        "USD": {"times": ["3M", "6M", "2Y"], "values": [0.041, 0.043, 0.046]},
        "Acme": {"times": [0.25, 2], "values": [0.3, 0.24]},
    }
    for curves in (frame, frame.set_index("tenor"), named, [FOLDER / "curves.csv"]):
        book = FOLDER / "on-curves.csv"
        results = pascaline.price_book(book, curves=curves, valuation_date="2027-01-04")
        agree([{"id": each["id"], "price": each["price"]} for each in results], RECORDED[CALLS[0]])


def test_a_chain_from_python():
    market = dict(spot=101.5, rate=0.04, exercise="american")
    vols = pascaline.implied_book(FOLDER / "chain.csv", defaults=market)
    old = [each["implied_vol"] for each in RECORDED[CALLS[13]]]
    assert vols.implied_vol == pytest.approx(old, abs=2e-4)
    assert vols.to_frame()["implied_vol"].tolist() == vols.implied_vol.tolist()

"""What a trade's record says happens when. The oracles share this, and nothing with the package."""

from dataclasses import dataclass

import numpy as np

PER_YEAR = dict(daily=252, weekly=52, monthly=12)
#: Times that are closer than this, in years, are one date.
SAME = 1e-9


def in_full(trade):
    """The record with its defaults, a list for each per-asset field, and calendars as times."""
    count = np.size(trade["spot"])
    full = dict(payoff="vanilla", right="call", strike=0.0, exercise="european") | trade
    for name, default in dict(spot=None, vol=None, dividend_yield=0.0, futures=False).items():
        given = trade.get(name, default)
        full[name] = list(given) if np.ndim(given) else [given] * count
    if np.ndim(rho := trade.get("correlation", 1.0)) == 0:
        full["correlation"] = np.where(np.eye(count), 1.0, rho).tolist()
    if full["payoff"] in ("digital", "binary_max"):
        full.setdefault("cash", 1.0)
    last = trade["maturity"]
    full["barriers"] = [_barrier_in_full(each, last) for each in trade.get("barriers", ())]
    paid = [dict(asset=0) | each for each in trade.get("dividends", ())]
    full["dividends"] = [each for each in paid if each["time"] < last + SAME]
    return full


def _barrier_in_full(barrier, maturity):
    full = dict(asset=0, rebate=0.0, start=0.0, end=maturity) | barrier
    calendar = full.pop("monitoring", "continuous")
    if not isinstance(calendar, str):
        full["monitoring"] = calendar
    elif calendar != "continuous":
        count = max(round(PER_YEAR[calendar] * (full["end"] - full["start"])), 1)
        full["monitoring"] = np.linspace(full["start"], full["end"], count + 1)[1:].tolist()
    return full


def accrued(curve, time, power=1):
    """The interest, or with a power of 2 the variance, from today to `time`."""
    if not isinstance(curve, dict):
        return curve**power * time
    times = np.array([0.0, *curve["times"]])
    totals = np.array([0.0, *curve["values"]]) ** power * times
    beyond = (totals[-1] - totals[-2]) / (times[-1] - times[-2])
    return np.interp(time, times, totals) + beyond * np.maximum(time - times[-1], 0)


def shifted(curve, by):
    if isinstance(curve, dict):
        return curve | dict(values=[value + by for value in curve["values"]])
    return curve + by


@dataclass
class Timeline:
    """A row for each date, from today to expiry. A period's row is that of the date that ends it.

    On a date the order is exercise, dividends, monitoring, and at expiry then the payoff.
    """

    times: np.ndarray
    lengths: np.ndarray
    rate: np.ndarray
    carry: np.ndarray  # by asset, as are the next four
    variance: np.ndarray
    kept: np.ndarray  # a price becomes kept * price - dropped
    dropped: np.ndarray
    escrow: np.ndarray  # the value of the escrowed dividends to come, this date's included
    exercise: np.ndarray
    american: np.ndarray
    watched: np.ndarray  # by barrier: on the date
    live: np.ndarray  # and all through the period

    def total(self, per_year):
        return self.lengths @ per_year


def _dates(trade, extra):
    curves = (trade["rate"], *trade["vol"], *trade["dividend_yield"])
    times = [time for curve in curves if isinstance(curve, dict) for time in curve["times"]]
    times += [*extra, trade.get("exercise_start", 0), *(d["time"] for d in trade["dividends"])]
    times.extend([] if isinstance(trade["exercise"], str) else trade["exercise"])
    for barrier in trade["barriers"]:
        times.extend(barrier.get("monitoring", (barrier["start"], barrier["end"])))
    times, last = np.unique([0.0, *times]), trade["maturity"]
    return np.append(times[(np.diff(times, prepend=-1) > SAME) & (times < last - SAME)], last)


def among(times, listed):
    marks = np.zeros(len(times) + 1, bool)
    marks[np.searchsorted(times, np.array(listed, float) - SAME)] = True
    return marks[:-1]


def timeline(trade, extra=()):
    """`trade` is in full. `extra` times become dates too."""
    times = _dates(trade, extra)
    lengths = np.diff(times, prepend=0)

    def forward(curve, power=1):
        return np.append(0, np.diff(accrued(curve, times, power)) / lengths[1:])

    rate = forward(trade["rate"])
    pairs = zip(trade["dividend_yield"], trade["futures"], strict=True)
    carry = np.column_stack([(rate - forward(paid)) * (not future) for paid, future in pairs])
    variance = np.column_stack([np.maximum(forward(vol, 2), 0) for vol in trade["vol"]])

    kept, dropped, escrow = np.ones_like(carry), np.zeros_like(carry), np.zeros_like(carry)
    interest = np.cumsum(rate * lengths)
    for each in trade["dividends"]:
        at = row, asset = np.searchsorted(times, each["time"] - SAME), each["asset"]
        if trade.get("dividend_model") == "escrowed" and "amount" in each:
            escrow[: row + 1, asset] += each["amount"] * np.exp(interest[: row + 1] - interest[row])
        else:
            share = 1 - each.get("fraction", 0)
            kept[at], dropped[at] = kept[at] * share, dropped[at] * share + each.get("amount", 0)

    if isinstance(trade["exercise"], str):
        started = times > trade.get("exercise_start", 0) - SAME
        exercise = started & (trade["exercise"] == "american")
        american = np.append(False, exercise[:-1])
    else:
        exercise, american = among(times, trade["exercise"]), np.zeros(len(times), bool)
        exercise[-1] = False

    watched, live = np.zeros((2, len(times), len(trade["barriers"])), bool)
    for column, barrier in enumerate(trade["barriers"]):
        if "monitoring" in barrier:
            watched[:, column] = among(times, barrier["monitoring"])
        else:
            inside = (times > barrier["start"] - SAME) & (times < barrier["end"] + SAME)
            watched[:, column], live[1:, column] = inside, inside[1:] & inside[:-1]
    market = (times, lengths, rate, carry, variance, kept, dropped, escrow)
    return Timeline(*market, exercise, american, watched, live)

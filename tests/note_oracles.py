"""Worst-of notes, by Gaussian convolution on up to three assets, and by Sobol simulation."""

import functools
import itertools

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, sici

from differences import Estimate
from grids import blurred_maximum
from simulation import Paths, averaged
from timeline import among, in_full, timeline

#: Monitoring dates move a barrier out by this many deviations of the time between them
#: (Broadie, Glasserman and Kou).
_SHIFT = 0.5826
_DEFAULTS = dict(notional=100, coupon=0, coupon_barrier=0, memory=False, missed_coupons=0)
_DEFAULTS |= dict(autocall=None, issuer_call=(), redemption=1, knocked_in=False, put_strike=1)
_DEFAULTS |= dict(final_redemption=1, credit_spread=0)


class _Note:
    """The terms, and a timeline with at most `most` monitoring dates.

    If the note has more, even ones stand in for them, with the barrier moved to make up.
    """

    def __init__(self, record, most):
        last = record["maturity"]
        terms = _DEFAULTS | dict(initial=record["spot"], observations=[last]) | record
        self.terms, times = terms, terms["observations"]
        self.coupon, self.coupon_barrier, self.redemption, autocall = (
            np.broadcast_to(np.array(terms[name], float), len(times))
            for name in ("coupon", "coupon_barrier", "redemption", "autocall")
        )
        self.autocall = np.where(np.isnan(autocall), np.inf, autocall)
        calendar = terms["monitoring"]
        at_maturity = terms["knocked_in"] or (isinstance(calendar, str) and calendar == "maturity")
        self.trade = in_full(
            record | dict(barriers=[dict(monitoring=[last] if at_maturity else calendar)])
        )
        [barrier] = self.trade["barriers"]
        count = len(barrier["monitoring"]) if "monitoring" in barrier else np.inf
        self.thinned = isinstance(calendar, str) and count > most
        if self.thinned:
            barrier["monitoring"] = np.linspace(0, last, most + 1)[1:]
        self.line = line = timeline(self.trade, times)
        self.rows = np.flatnonzero(among(line.times, times)).tolist()
        self.callable = among(line.times, terms["issuer_call"])
        roots = (np.sqrt(last / most) - np.sqrt(last / count)) * self.thinned
        self.knock_in = terms["knock_in"] * np.exp(_SHIFT * roots * np.sqrt(line.variance))
        self.discount = np.exp(-(line.rate + terms["credit_spread"]) * line.lengths)
        self.initial = np.broadcast_to(terms["initial"], len(self.trade["spot"]))


def by_simulation(record, paths=2**20):
    """Any number of assets, with flat vols and no cash dividends or issuer's call."""
    note = _Note(record, most=4096)
    terms, line = note.terms, note.line
    assert not (note.callable.any() or line.dropped.any())
    discount = np.cumprod(note.discount)

    def batch(count, seed):
        drawn = Paths(note.trade, line, note.rows, count, seed)
        alive, total = np.ones(count, bool), np.zeros(count)
        missed = terms["missed_coupons"] * terms["memory"]
        for at, row in enumerate(note.rows):
            worst = np.exp((drawn.at[row] - np.log(note.initial)).min(axis=1))
            due, called = worst >= note.coupon_barrier[at], worst >= note.autocall[at]
            missed = missed + note.coupon[at]
            total += alive * discount[row] * (due * missed + called * note.redemption[at])
            alive, missed = alive & ~called, missed * ~due * terms["memory"]
        knocked = terms["knocked_in"]
        if not knocked:
            knocked = drawn.fall(note.knock_in[-1] * note.initial, line.watched[:, 0], alive)
        final = np.where(
            knocked, np.minimum(worst / terms["put_strike"], 1), terms["final_redemption"]
        )
        return terms["notional"] * (total + alive * discount[-1] * final)

    return Estimate(*map(float, averaged(batch, paths)))


def _step(nodes):
    """From 0 to 1 as `nodes` passes zero. A sum with these weights integrates a smooth function."""
    sharp = (nodes > 0).astype(float)
    return sharp + (0.5 + sici(np.pi * nodes)[0] / np.pi - sharp) * np.exp(-((nodes / 4) ** 2))


class _Convolution:
    """The grid is of log prices over their fixings.

    `values` has an array for each state: the amount missed, and whether the note has knocked in.
    """

    def __init__(self, note, nodes):
        """`nodes` to a standard deviation at maturity."""
        self.note, line = note, note.line
        deviation = np.sqrt(line.total(line.variance))
        self.spacing, self.start = deviation / nodes, np.log(note.trade["spot"] / note.initial)
        size = fft.next_fast_len(int(9 * nodes) + 12, real=True)
        self.centre = size // 2 + 1
        axes = self.start[:, None] + self.spacing[:, None] * (np.arange(size) - self.centre)
        self.logs, self.shape = np.meshgrid(*axes, indexing="ij", sparse=True), (size,) * len(axes)
        waves = [fft.fftfreq(size)] * (len(axes) - 1) + [fft.rfftfreq(size)]
        waves = [2 * np.pi * each / h for each, h in zip(waves, self.spacing, strict=True)]
        self.waves = np.meshgrid(*waves, indexing="ij", sparse=True)
        # The transform joins opposite edges, so values there are brought smoothly to one level.
        inside = ndtr(np.minimum(np.arange(size), np.arange(size)[::-1]) - 3.5)
        self.inside = functools.reduce(np.multiply.outer, [inside] * len(axes))

    def above(self, levels):
        with np.errstate(divide="ignore"):
            levels = np.log(np.broadcast_to(levels, len(self.logs))).clip(-50, 50)
        parts = zip(self.logs, levels, self.spacing, strict=True)
        return functools.reduce(np.multiply, [_step((x - level) / h) for x, level, h in parts])

    def observed(self, at, missed, later):
        """The value before an observation. `later(missed)` is that of a note that goes on."""
        note, owed = self.note, missed + self.note.coupon[at]

        def outcome(worst):
            due = worst >= note.coupon_barrier[at]
            if worst >= note.autocall[at]:
                return due * owed + note.redemption[at]
            kept = later(0.0 if due or not note.terms["memory"] else owed)
            if note.callable[note.rows[at]]:
                kept = -blurred_maximum(-kept, -note.redemption[at])
            return due * owed + kept

        levels = sorted({0.0, note.coupon_barrier[at], note.autocall[at]} - {np.inf})
        outcomes = [outcome(level) for level in levels]
        steps = zip(levels[1:], itertools.pairwise(outcomes), strict=True)
        return outcomes[0] + sum(self.above(level) * (high - low) for level, (low, high) in steps)

    def at_maturity(self, missed, knocked):
        """The knock-in's last watch is one more level of the worst price, as the call's is."""
        terms = self.note.terms
        losses = [np.broadcast_to(-np.exp(x) / terms["put_strike"], self.shape) for x in self.logs]
        share = -functools.reduce(blurred_maximum, [*losses, -1.0])
        final = share if knocked else np.full(self.shape, float(terms["final_redemption"]))
        if not knocked and self.note.line.watched[-1, 0]:
            final = share + self.above(self.note.knock_in[-1]) * (final - share)
        return self.observed(-1, missed, lambda _: final)

    def back(self, row, values):
        """Over a date's dividends and the period before it."""
        line = self.note.line
        for asset in np.flatnonzero(line.dropped[row]):
            axis, drop = (
                self.logs[asset].ravel(),
                line.dropped[row, asset] / self.note.initial[asset],
            )
            after = np.log(np.maximum(np.exp(axis) - drop / line.kept[row, asset], np.exp(axis[0])))
            values = CubicSpline(axis, values, axis=asset)(after)
        return fft.irfftn(fft.rfftn((values - 1) * self.inside + 1) * self.kernel(row), self.shape)

    def kernel(self, row):
        line, correlation = self.note.line, self.note.trade["correlation"]
        drift = (line.carry[row] - line.variance[row] / 2) * line.lengths[row] + np.log(
            line.kept[row]
        )
        spread = np.sqrt(line.variance[row] * line.lengths[row])
        key = (*drift.round(12), *spread.round(12))
        if key != self.key:
            scaled = [wave * each for wave, each in zip(self.waves, spread, strict=True)]
            pairs = itertools.product(range(len(scaled)), repeat=2)
            variance = sum(correlation[a][b] * scaled[a] * scaled[b] for a, b in pairs)
            turns = [np.exp(1j * wave * by) for wave, by in zip(self.waves, drift, strict=True)]
            self.key, self.last_kernel = (
                key,
                functools.reduce(np.multiply, turns) * np.exp(-variance / 2),
            )
        return self.note.discount[row] * self.last_kernel

    def value(self):
        note, terms = self.note, self.note.terms
        missable = [{terms["missed_coupons"] * terms["memory"]}]
        for coupon in note.coupon[:-1]:
            missable.append({0.0} | {each + coupon for each in missable[-1] if terms["memory"]})
        knocks = {terms["knocked_in"]} | ({True} if note.line.watched[:-1].any() else set())
        values, self.key = {}, None
        for row in range(len(note.line.times) - 1, 0, -1):
            if row in note.rows:
                at, later = note.rows.index(row), values
                values = {
                    (missed, knocked): self.observed(at, missed, lambda m: later[m, knocked])  # noqa: B023
                    if later
                    else self.at_maturity(missed, knocked)
                    for missed in missable[at]
                    for knocked in knocks
                }
            if note.line.watched[row, 0] and row != note.rows[-1]:
                clear = self.above(note.knock_in[row])
                for missed in [missed for missed, knocked in values if not knocked]:
                    hit = values[missed, True]
                    values[missed, False] = hit + clear * (values[missed, False] - hit)
            values = {state: self.back(row, each) for state, each in values.items()}
        today = values[missable[0].pop(), terms["knocked_in"]]
        return terms["notional"] * float(today[(self.centre,) * today.ndim])


def by_convolution(record, nodes=None):
    """The uncertainty is the change from a grid that has 0.7 as many nodes to an axis.

    A grid resolves only so many monitoring dates. Where even ones stand in for more, the error is
    as the time between them, and is extrapolated.
    """
    count = np.size(record["spot"])
    nodes = nodes or {1: 48, 2: 28, 3: 10}[count]
    # The narrowest way through the assets' law is what the nodes must resolve.
    narrowest = np.linalg.eigvalsh(in_full(record)["correlation"])[0] ** 0.5
    notes = [_Note(record, most=int(narrowest * n**2)) for n in (0.7 * nodes, nodes)]
    first = notes[0].line.times[notes[0].rows[0]] / record["maturity"]
    nodes = max(nodes, min(1.2 / np.sqrt(first), 1.6 * nodes))
    coarse, fine = (
        _Convolution(n, k * nodes).value() for n, k in zip(notes, (0.7, 1), strict=True)
    )
    return Estimate(fine + notes[1].thinned * (fine - coarse) * 0.49 / 0.51, abs(fine - coarse))


def note_value(record):
    """Convolution, unless it cannot resolve the note and simulation can take it."""
    count, calendar = np.size(record["spot"]), str(record["monitoring"])
    often = calendar in ("daily", "continuous") and not record.get("knocked_in")
    dividends = any("amount" in each for each in record.get("dividends", ()))
    plain = not (record.get("issuer_call") or dividends or "times" in str(record["vol"]))
    return (
        by_simulation(record)
        if count > 3 or (count == 3 and often and plain)
        else by_convolution(record)
    )

"""Solve again, to a tighter tolerance, the quotes that are small beside the default one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pascaline.arrays import any_of, take
from pascaline.backends import Backend, Task
from pascaline.pricing.inversion import Implied, implied_terms
from pascaline.pricing.method import Method
from pascaline.trades.terms import Terms

#: The tolerance is at most this share of a small quote. A quote is small below `_SMALL` of the
#: spot, which is 200 default tolerances, and is lost in rounding below `_LEAST` of it.
_SHARE, _SMALL, _LEAST = 1e-3, 2e-3, 1e-9
#: A vol that is known this well needs no second look.
_WELL_KNOWN = 1e-4


def implied_vols(terms: Terms, method: Method, backend: Backend) -> Task[Implied]:
    whole = yield from implied_terms(terms, "vol", method, backend)
    quotes, spots = terms.fields["price"], terms.fields.get("spot")
    if replace(method, greeks=False) != Method() or not isinstance(spots, np.ndarray):
        return whole
    spots = spots.reshape(len(terms), -1)[:, 0]
    again = (quotes > _LEAST * spots) & (quotes < _SMALL * spots)
    if any_of(again) and whole.error_estimate is not None:
        again &= ~(whole.error_estimate <= _WELL_KNOWN) | np.isin(
            range(len(terms)), [*whole.errors]
        )
    decades = np.floor(np.log10(np.where(again, quotes * _SHARE, 1.0)))
    for decade in np.unique(decades[again]).tolist():
        rows = np.flatnonzero(again & (decades == decade))
        some, tighter = (
            replace(take(terms, rows), cautions=[]),
            replace(method, tolerance=10**decade),
        )
        part = yield from implied_terms(some, "vol", tighter, backend)
        if whole.cycles is not None and part.cycles is not None:
            part.cycles += whole.cycles[rows]
        if whole.warning is not None:
            whole.warning[rows] = None
        for row in rows.tolist():
            whole.errors.pop(row, None)
        whole.place(rows, part)
    return whole

"""The calls that price: `price` for one trade or arrays, and `price_book` for books."""

from __future__ import annotations

import contextlib
import difflib
import inspect
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from datetime import date
from typing import IO, TYPE_CHECKING, Any, TypedDict, TypeVar, overload

import numpy as np

from pascaline.backends import open_backend
from pascaline.books.chunk import Chunk
from pascaline.books.farm import FarmPricer
from pascaline.books.files.opening import Source, open_book
from pascaline.books.flags import reading_of
from pascaline.books.frames import frame_chunks, is_frame
from pascaline.books.keywords import Broadcast, broadcast, one_plain_trade
from pascaline.books.outcome import Outcome, result_fields
from pascaline.books.reading import Reading
from pascaline.books.records import record_chunks
from pascaline.books.run import LocalPricer, Run
from pascaline.books.settings import Job, checked_job, price_piece
from pascaline.errors import PascalineWarning, TradeError, UsageError
from pascaline.pricing.instruments import price_trades
from pascaline.results import Result, Results, shaped
from pascaline.trades.batch import Trades
from pascaline.trades.book_schema import BOOK_FIELDS, BondKeywords, Keywords, VulnerableKeywords
from pascaline.trades.plain import plain_option
from pascaline.trades.terms import Terms, shown, squeezed

if TYPE_CHECKING:
    from typing_extensions import Unpack

Function = TypeVar("Function", bound=Callable[..., Any])
Book = str | os.PathLike[str] | IO[Any] | Mapping[str, Any] | Iterable[Mapping[str, Any]]

#: What other libraries call our settings. As an unknown field, one would be ignored.
_SETTINGS = {
    "tolerance": "tol atol rtol abstol eps epsilon accuracy precision",
    "steps": "step n nsteps numsteps timesteps ntimesteps nstep treesteps",
    "lattice": "method tree treetype scheme",
    "backend": "engine device",
    "greeks": "greek withgreeks sensitivities",
    "board": "",
    "client": "scheduler",
}


def takes(keywords: Any, without: Iterable[str] = ()) -> Callable[[Function], Function]:
    """Spell out a function's `**` keywords in its signature, for `help` and for notebooks."""

    def spell_out(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        names = [name for name in keywords.__annotations__ if name not in without]
        fields = [inspect.Parameter(name, rest.KEYWORD_ONLY, default=None) for name in names]
        parameters = [*named, *fields, rest.replace(annotation=rest.empty)]
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        function.__annotations__[rest.name] = Any
        return function

    return spell_out


@takes(Keywords)
def price(
    *,
    backend: str | None = None,
    lattice: str = "auto",
    steps: int | None = None,
    tolerance: float | None = None,
    greeks: bool = False,
    board: str | None = None,
    client: Any = None,
    **trade: Unpack[Keywords],
) -> Result:
    """Price one trade, or arrays of trades that broadcast.

    The trade's fields are keyword arguments: `spot`, `vol`, `rate`, `maturity`, `right` and
    `strike`, and where needed the others, such as `exercise`, `dividend_yield` and `barriers`.
    `payoff` may be a function of the prices, which have the asset as their last axis.

    A trade has several assets if `correlation` is given, or if the payoff is named and is not
    `vanilla` or `digital`. Then the last axis of `spot`, `vol`, `dividend_yield`, `weights` and
    `strikes` counts assets. Every other axis counts trades.

    >>> put = dict(vol=0.2, rate=0.05, maturity=1, right="put", strike=100, exercise="american")
    >>> price(spot=[90, 100, 110], **put).price.round(2)
    array([11.49,  6.09,  2.99])
    >>> f"{price(spot=[100, 100], correlation=1, payoff='min', **put):.1f}"
    '6.1'

    The settings are those of the command `pascaline price`, and `client` is a Dask client.

    Raises `TradeError` if any trade cannot be priced. Its `results` holds the others.
    """
    return evaluate(checked_job(backend, board, lattice, steps, tolerance, greeks), trade, client)


@takes(VulnerableKeywords)
def price_vulnerable(
    *, steps: int | None = None, tolerance: float | None = None, **trade: Unpack[VulnerableKeywords]
) -> Result:
    """Price European options whose writer may default. Arrays broadcast, as in `price`.

    The option has `spot`, `vol`, `rate`, `maturity`, `right` and `strike`, and may have
    `dividend_yield`, one of `barriers`, and `barrier_growth`. The writer has `firm_assets`,
    `firm_vol`, `firm_correlation`, `firm_debt` and `recovery`. It defaults once its assets fall
    to the discounted debt plus the option's value; `liabilities="debt"` leaves the option out,
    and `default_check="maturity"` looks only at the end.

    >>> call = dict(spot=40, vol=0.2, rate=0.05, maturity=3, right="call", strike=40)
    >>> writer = dict(firm_assets=100, firm_vol=0.2, firm_correlation=0, firm_debt=90)
    >>> price_vulnerable(**call, **writer, recovery=[0.75, 1]).price.round(2)
    array([6.63, 8.37])
    """
    return price(instrument="vulnerable", steps=steps, tolerance=tolerance, **trade)


@takes(BondKeywords)
def price_bond(
    *, steps: int | None = None, tolerance: float | None = None, **trade: Unpack[BondKeywords]
) -> Result:
    """Price bonds, with accrued interest, under a Vasicek short rate. Arrays broadcast.

    The bond has `principal` and `maturity`, and may have `coupon_rate`, `coupons_per_year`,
    `callable_at`, `putable_at` and `exercise`. The short rate has `rate`, `rate_vol`,
    `mean_reversion` and `long_run_rate`. An issuer that may default has `firm_assets`, `firm_vol`,
    `firm_correlation` and `recovery`, and may have `covenant`.

    >>> rates = dict(rate=0.04, rate_vol=0.02, mean_reversion=0.2, long_run_rate=0.06)
    >>> round(price_bond(principal=100, maturity=5, **rates).price, 2)
    79.25
    """
    return price(instrument="bond", steps=steps, tolerance=tolerance, **trade)


class BookSettings(TypedDict, total=False):
    """The flags of `pascaline price`. `defaults` is `--set`, and `columns` is `--column`."""

    backend: str | None
    lattice: str
    steps: int | None
    tolerance: float | None
    greeks: bool
    board: str | None
    client: Any
    defaults: Mapping[str, Any] | None
    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    ignore: Iterable[str] | None
    curves: Any
    valuation_date: date | str | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    header: Iterable[str] | None
    dividends: Any
    expiry_time: str | None
    layout: str | os.PathLike[str] | None


@overload
def price_book(book: Book, **settings: Unpack[BookSettings]) -> Results: ...
@overload
def price_book(book: Any, **settings: Unpack[BookSettings]) -> Any: ...
def price_book(book: Any, **settings: Unpack[BookSettings]) -> Any:
    """Price a file, given by its name or open, a list of dictionaries, or a pandas DataFrame.

    A DataFrame comes back as a copy with the results in further columns. Anything else gives
    `Results`. A bad trade gets an `error` and no price, and the others are still priced.

    `defaults` gives a field to every trade that lacks it, `columns` says which heading holds a
    field, `units` says what a field's numbers count, and `ignore` names columns to leave alone.
    `curves` is a file, a DataFrame or a dictionary of the curves that the book names, and
    `dividends` a file or a DataFrame of dates and amounts. The other settings are those of the
    command `pascaline price`, and `client` is a Dask client.

    >>> put = dict(spot=100, vol="20%", maturity="1Y", right="put", strike=100)
    >>> results = price_book([put, put | {"spot": -1}], defaults={"rate": 0.05})
    >>> round(results[0]["price"], 1), results.errors
    (5.6, {1: "trade 2: spot: -1 is not positive; give the asset's price today"})

    After Ctrl-C or a `BackendError`, the exception's `results` holds what was done.
    """
    return evaluate_book(book, "", **settings)


def evaluate_book(
    book: Any,
    unknown: str,
    /,
    *,
    backend: str | None = None,
    lattice: str = "auto",
    steps: int | None = None,
    tolerance: float | None = None,
    greeks: bool = False,
    board: str | None = None,
    client: Any = None,
    defaults: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    ignore: Iterable[str] | None = None,
    curves: Any = None,
    valuation_date: date | str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: Iterable[str] | None = None,
    dividends: Any = None,
    expiry_time: str | None = None,
    layout: str | os.PathLike[str] | None = None,
) -> Any:
    """Price a book, or solve it for the `unknown` field."""
    job = checked_job(backend, board, lattice, steps, tolerance, greeks, unknown)
    reading = reading_of(
        unknown,
        layout,
        board,
        **dict(defaults=defaults, columns=columns, units=units, ignore=ignore, header=header),
        **dict(curves=curves, dividends=dividends, valuation_date=valuation_date),
        **dict(expiry_time=expiry_time, date_order=date_order, decimal=decimal),
        **dict(encoding=encoding, sheet=sheet),
    )
    run = _run(job, client, reading)
    with contextlib.ExitStack() as held:
        if is_frame(book):
            source = Source(frame_chunks(book, reading), reading)
        elif isinstance(book, str | os.PathLike) or hasattr(book, "read"):
            source = held.enter_context(open_book(book, reading))
        else:
            source = Source(_listed(book, reading), reading)
        with run.interruptible():
            results = Results(list(run.outcomes(source.chunks)), source)
    answer = results._beside(book) if is_frame(book) else results
    _finish(run, reading, answer)
    return answer


def like_evaluate_book(function: Callable[..., Any]) -> None:
    """Give a function that passes its settings on the signature that they have there."""
    own, (_, _, *settings) = inspect.signature(function), _BOOK_SIGNATURE.parameters.values()
    vars(function)["__signature__"] = own.replace(parameters=[own.parameters["book"], *settings])
    function.__annotations__["settings"] = Any


_BOOK_SIGNATURE = inspect.signature(evaluate_book)
like_evaluate_book(price_book)


def evaluate(job: Job, trade: Mapping[str, Any], client: Any = None) -> Result:
    """Price the trades that these keywords give, or solve them for the job's unknown."""
    answer = job.unknown or "price"
    single: Trades | Terms | None = None
    if client is None:
        single = None if job.unknown else plain_option(trade)
        single = one_plain_trade(trade, job.unknown) if single is None else single
    if single is None:
        check_settings(trade)
        reading = Reading(unknown=job.unknown)
        given, run = broadcast(trade, reading), _run(job, client, reading)
        with run.interruptible():
            (outcome,) = run.outcomes([given.chunk])
    else:
        try:
            backend = open_backend(*job.device)
            if isinstance(single, Terms):
                priced = price_piece(single, job, backend)
            else:
                priced = price_trades(single, job.method, backend)
        except BaseException as error:
            raise _holding(error, Result({"price": math.nan, answer: math.nan}, answer)) from None
        if not priced.errors and priced.warning is None:
            fields = {name: values.item() for name, values in result_fields(priced).items()}
            if fields.get("converged", True):
                if job.unknown:
                    fields = {
                        answer: fields.pop("implied_vol"),
                        "price": fields.pop("quote"),
                    } | fields
                return Result(fields, answer)
        reading, given = Reading(), Broadcast(Chunk(range(1), range(1), "trade"), (), False)
        outcome, run = Outcome(given.chunk), _run(job, None, reading)
        outcome.add(np.zeros(1, np.int64), priced)
        run.count(outcome)
    result = Result(shaped(outcome, given.shape, given.asset_axis, answer), answer, given.index)
    _finish(run, reading, result)
    if outcome.errors:
        row, more = min(outcome.errors), len(outcome.errors) - 1
        index = ", ".join(map(str, np.unravel_index(row, given.shape))) if given.shape else ""
        lead = f"trade [{index}]{f' (and {more:,} more)' * bool(more)}: " if index else ""
        raise _holding(TradeError(lead + outcome.errors[row]), result)
    return result


def check_settings(trade: Mapping[str, Any]) -> None:
    """Refuse a keyword that is meant as a setting, such as `tol`. A frame's columns may be any."""
    for name, value in trade.items():
        if name not in BOOK_FIELDS and np.isscalar(value):
            key = squeezed(name)
            meant = [setting for setting, names in _SETTINGS.items() if key in names.split()]
            for setting in meant or difflib.get_close_matches(key, _SETTINGS, 1, 0.85):
                fault = "this call does not take it" if name == setting else f"write {setting}"
                raise UsageError(f"{name}: it is not a setting, and would be ignored; {fault}")


def _listed(book: Any, reading: Reading) -> Iterator[Chunk]:
    if isinstance(book, bytes) or not isinstance(book, Iterable):
        cure = "give a file, a list of dictionaries or a DataFrame"
        raise UsageError(f"book: {shown(book)} does not fit; {cure}")
    trades = [book] if isinstance(book, Mapping) else book
    for chunk in record_chunks(enumerate(trades, 1), "trade", reading):
        if isinstance(trades, Sized):
            chunk.progress = min(chunk.numbers[-1] / len(trades), 1)
        yield chunk


def _run(job: Job, client: Any, reading: Reading) -> Run:
    return Run(LocalPricer(job) if client is None else FarmPricer(job, client, reading.notes))


def _finish(run: Run, reading: Reading, results: Any) -> None:
    for line in (*reading.told() * reading.guessed, *run.warnings(), *reading.notes):
        warnings.warn(line, PascalineWarning, stacklevel=4)
    if run.stopped is not None:
        raise _holding(run.stopped, results)


def _holding(error: BaseException, results: Any) -> BaseException:
    """Attach the prices already found, so that a failure loses none."""
    vars(error)["results"] = results
    return error

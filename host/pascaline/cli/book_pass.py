"""What `pascaline price` and `pascaline implied` share: their flags, and one pass over a book."""

from __future__ import annotations

import argparse
import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence

from pascaline.backends import BACKENDS
from pascaline.books import layouts
from pascaline.books.farm import FarmPricer, connected
from pascaline.books.files.atomic import replacing
from pascaline.books.files.opening import Source, open_book
from pascaline.books.files.writing import FORMATS, format_of, require_writer, write_book
from pascaline.books.flags import reading_of
from pascaline.books.outcome import Outcome
from pascaline.books.positions import Totals
from pascaline.books.run import LocalPricer, Pricer, Run
from pascaline.books.settings import checked_job
from pascaline.errors import BackendError, UsageError
from pascaline.pricing import lattice_names
from pascaline.support.tables import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the book; - is standard input")

    add, lattices = parser.add_argument_group("pricing").add_argument, ", ".join(lattice_names())
    add("--backend", metavar="B", help=f"{', '.join(BACKENDS)} (default: cpu)")
    add("--lattice", metavar="L", default="auto", help=f"{lattices} (default: auto)")
    add("--steps", metavar="N", type=int, help="the number of time steps, in place of a tolerance")
    add("--tolerance", metavar="X", type=float, help="the error allowed, in the price's units")
    add("--greeks", action="store_true", help="add delta, gamma, vega, theta and rho")
    add("--board", metavar="NAME", help="pynq-z2 (default), kv260, zcu104, a .json or ssh://HOST")
    add("--scheduler", metavar="ADDRESS", help="spread the book over this Dask cluster")

    add = parser.add_argument_group("reading").add_argument
    for flag, value, text in (
        ("--set", "VALUE", "give a field to every trade that lacks it, as in rate=0.04"),
        ("--column", "HEADING", "say which column holds a field, as in vol=IV"),
        ("--unit", "UNIT", "say what a column counts, as in maturity=days or vol=percent"),
    ):
        add(flag, metavar=f"FIELD={value}", type=_pair, action="append", default=[], help=text)
    add("--ignore", metavar="HEADING", action="append", help="leave a column of your own alone")
    add("--header", metavar="NAME,NAME,...", help="the headings of a file that has none")
    add("--dividends", metavar="FILE", help="dates and amounts, for every trade or by underlying")
    add("--curves", metavar="FILE", action="append", help="the curves that the book's cells name")
    add("--valuation-date", metavar="DATE", help="today, for a book whose times are dates")
    add("--expiry-time", metavar="TIME", help="when a date expires, if today has a time (16:00)")
    add("--date-order", choices=("dmy", "mdy"), help="what 03/04/2027 means")
    add("--decimal", metavar="{point,comma}", help="the decimal mark, and so what 1,234 means")
    add("--encoding", metavar="NAME", help="of a text file that is not Unicode, such as cp1250")
    add("--sheet", metavar="NAME", help="of a workbook that holds several books")
    add("--layout", metavar="NAME", help="a built-in layout, or a file of saved flags")
    add("--save-layout", metavar="FILE", help="save this call's flags for reading, for --layout")

    add = parser.add_argument_group("writing").add_argument
    add(
        "--format",
        metavar="F",
        choices=FORMATS,
        help=f"{', '.join(FORMATS)} (default: by the output's name; a table on a terminal)",
    )
    add("-o", "--output", metavar="FILE", default="-", help="default: standard output")
    add("--stats", metavar="FILE", help="write the run's trades, seconds and cycles here, as JSON")


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals and value.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} does not fit; write a field, =, and a value")
    return name.strip(), value.strip()


def run(
    arguments: argparse.Namespace,
    unknown: str = "",
    watchers: Sequence[Callable[[Outcome], None]] = (),
) -> int:
    """Price the book, or solve it for `unknown`. Each of `watchers` sees every outcome."""
    a, totals, began = arguments, Totals(), time.perf_counter()
    job = checked_job(a.backend, a.board, a.lattice, a.steps, a.tolerance, a.greeks, unknown)
    flags = {key: dict(getattr(a, section)) for section, key in layouts.BY_FIELD.items()}
    names = [key.replace("-", "_") for key in (*layouts.LISTS, *layouts.SINGLES)]
    reading = reading_of(unknown, a.layout, a.board, **flags, **{n: getattr(a, n) for n in names})
    to_file = a.output != "-"
    with contextlib.ExitStack() as held:
        source = held.enter_context(open_book(a.file, reading))
        form = _format(a, source)
        in_place = to_file and source.check_output(a.output, form)
        others = {"--stats": a.stats, "--plot": vars(a).get("plot"), "--save-layout": a.save_layout}
        source.check_outputs(a.output, others)
        stats = held.enter_context(replacing(a.stats)) if a.stats else None
        pricer: Pricer
        if a.scheduler:
            pricer = FarmPricer(job, held.enter_context(connected(a.scheduler)), reading.notes)
        else:
            pricer = LocalPricer(job)
        work = Run(pricer)

        def outcomes() -> Iterator[Outcome]:
            for outcome in work.outcomes(source.chunks):
                for watch in (totals.add, *watchers):
                    watch(outcome)
                yield outcome

        held.enter_context(work.interruptible())
        stream = held.enter_context(replacing(a.output)) if to_file else sys.stdout.buffer
        # A file goes back to the spreadsheet that saved the book. Standard output goes to scripts.
        write_book(outcomes(), form, stream, source, to_file, in_place)
        stream.flush()
        if stats:
            figures = {"trades": work.trades, "seconds": time.perf_counter() - began}
            stats.write(
                json.dumps(figures | vars(pricer.usage) if pricer.usage else figures).encode()
                + b"\n"
            )

    if a.save_layout:
        with replacing(a.save_layout) as stream:
            stream.write(layouts.as_text(reading.flags, reading.layout).encode())

    on_screen = form == "table" and not to_file
    if summary := list(totals.lines()):
        print("", *summary, sep="\n", file=sys.stdout if on_screen else sys.stderr, flush=True)
    for line in reading.told():
        _say(line)
    for line in (*work.warnings(rows=not (on_screen and sys.stdout.isatty())), *reading.notes):
        _say(f"warning: {line}")
    if work.stopped is not None:
        _say(f"{work.reason} (the results found so far are written)")
    else:  # a table has its errors in it, but one that fills the screen has scrolled away
        for line in work.first_errors(shared_by=10 if on_screen else 1):
            _say(line)
    if work.failures:
        lack = f"implied {unknown}" if unknown else "price"
        _say(f"{work.failures:,} of {work.trades:,} trades have an error and no {lack}")
    if work.stopped is not None and not isinstance(work.stopped, BackendError):
        raise work.stopped
    return 1 if work.failures else 0


def _say(line: str) -> None:
    print(f"pascaline: {printable(line)}", file=sys.stderr)


def _format(arguments: argparse.Namespace, source: Source) -> str:
    output = arguments.output
    terminal = output == "-" and sys.stdout.isatty()
    usual = "table" if terminal else "jsonl" if source.kind == "json" else "csv"
    form: str = arguments.format or format_of(output) or usual
    if terminal and form in ("xlsx", "parquet"):
        raise UsageError(f"{form} cannot be shown on a terminal; give -o FILE")
    if output.lower().endswith((".xls", ".xlsm", ".ods")) and not arguments.format:
        raise UsageError(f"{output}: this format cannot be written; use .xlsx")
    require_writer(form)
    return form

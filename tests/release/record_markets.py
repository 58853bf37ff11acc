"""Fill the folder `markets`, with commit af71e48 installed and no other.

cd tests && python -m release.record_markets

That release added curves, calendars, chains and implied vols.
"""

import contextlib
import hashlib
import inspect
import json
import os
import re
from pathlib import Path

import pandas as pd

import pascaline
from release.program import command

FOLDER = Path(__file__).with_name("markets")
#: Of the modules at the top of the released package.
_DIGEST = "0fa732ef3fb05e3b"
_TODAY, _MARKET = "--valuation-date 2027-01-04", "--set spot=101.5 --set rate=0.04"
_OWN_HEADINGS = (
    "--column spot=Kurs --column maturity=Laufzeit "
    "--column bid=Geld --column ask=Brief --column rate=Zins --unit maturity=days "
    "--unit rate=percent --ignore dividend"
)
CALLS = [
    *(
        f"price on-curves.csv {_TODAY} --curves {name}"
        for name in [
            "curves.csv",
            "curves-long.csv",
            "curves.json",
            "curves.xlsx",
            "curves.parquet",
        ]
    ),
    f"price on-curves.jsonl {_TODAY} --curves curves.csv",
    f"price positions.csv {_TODAY} --set rate=0.04 --set exercise=american --set multiplier=100",
    f"price symbols-only.csv {_TODAY} {_MARKET} --set vol=0.25",
    f"price coin-options.csv {_TODAY}",
    "price broker-positions.csv",
    "price ce-and-pe.csv",
    "price days-as-years.csv",
    f"price chain.csv {_MARKET}",
    f"implied chain.csv {_MARKET} --set exercise=american",
    "implied calls-beside-puts.csv --set rate=4%",
    "implied numbered-headings.csv --set rate=USD --curves curves.csv",
    "implied research-database.csv --unit strike=thousandths",
    f"implied quotes.csv {_OWN_HEADINGS}",
]
#: Each file that the command wrote, and the call that wrote it.
WRITTEN = {
    **{f"priced.{form}": CALLS[0] for form in ("csv", "xlsx", "parquet")},
    **{f"vols.{form}": CALLS[13] for form in ("csv", "xlsx")},
    "sides.csv": CALLS[14],
}


@contextlib.contextmanager
def _in_folder():
    before = os.getcwd()
    os.chdir(FOLDER)
    try:
        yield
    finally:
        os.chdir(before)


def answers(call):
    with _in_folder():
        ran = command(*call.split(), "--format", "jsonl")
    names = ("id", "price", "implied_vol", "quote", "position_value")
    return [{name: each[name] for name in names if name in each} for each in ran.records]


def surface():
    """The parameters of each function, the members of each class, and the flags of each command."""
    names = {}
    for name in pascaline.__all__:
        if inspect.isclass(each := getattr(pascaline, name)):
            names[name] = sorted(key for key in vars(each) if not key.startswith("_"))
        else:
            names[name] = list(inspect.signature(each).parameters)
    for name in ("price", "implied", "reproduce", "doctor"):
        flags = re.findall(r"(?<![\w-])--[a-z][a-z-]+", command(name, "--help").out)
        names[f"pascaline {name}"] = sorted(set(flags))
    return {name: " ".join(each) for name, each in names.items()}


def main():
    modules = sorted(Path(pascaline.__file__).parent.glob("*.py"))
    if hashlib.sha256(b"".join(map(Path.read_bytes, modules))).hexdigest()[:16] != _DIGEST:
        raise SystemExit("this is not that release; install commit af71e48")
    with _in_folder():
        curves = pd.read_csv("curves.csv")
        curves.to_excel("curves.xlsx", sheet_name="Curves", index=False)
        curves.to_parquet("curves.parquet")
        for name, call in WRITTEN.items():
            command(*call.split(), "-o", name)
    lines = [f"{json.dumps(call)}: {json.dumps(answers(call))}" for call in CALLS]
    (FOLDER / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (FOLDER / "surface.json").write_text(json.dumps(surface(), indent=1) + "\n")


if __name__ == "__main__":
    main()

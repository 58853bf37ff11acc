"""Run the benchmarks, and write what they print into docs/performance.md.

python host/benchmarks/report.py [--only SECTION ...] [--fastvol libfastvol.so]
"""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "performance.md"
#: What fills the page between `<!-- NAME -->` and `<!-- end -->`.
SECTIONS = {
    "dated-books": ["dated_books.py"],
    "books": ["books.py"],
    "link": ["link.py"],
    "accelerator": ["accelerator.py", "--plot", "docs/performance.png"],
    "cpu-books": ["cpu_books.py", "--only", "books"],
    "cpu-hard": ["cpu_books.py", "--only", "hard"],
    "implied": ["implied.py"],
    "cpu": ["cpu.py"],
    "path-counting": ["path_counting.py"],
    "big-book": ["big_book.py"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--fastvol", help="fastvol's core, built as a shared library")
    arguments = parser.parse_args()
    for name in arguments.only:
        script, *options = SECTIONS[name]
        if name == "cpu" and arguments.fastvol:
            options += ["--fastvol", str(Path(arguments.fastvol).resolve())]
        command = [sys.executable, str(Path(__file__).with_name(script)), *options]
        figures = subprocess.run(
            command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True
        ).stdout
        print(figures, flush=True)
        before, rest = PAGE.read_text().split(f"<!-- {name} -->\n")
        _, after = rest.split("<!-- end -->", 1)
        PAGE.write_text(f"{before}<!-- {name} -->\n\n{figures.strip()}\n\n<!-- end -->{after}")


if __name__ == "__main__":
    main()

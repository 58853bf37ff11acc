"""How the accelerator's benchmarks print their figures."""

from __future__ import annotations

from pascaline.support.tables import markdown_lines

CLOCK = 100e6  # Hz, for projections


def duration(seconds: float) -> str:
    if seconds >= 0.9995:
        return f"{seconds:.3g} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"


def table(*rows: tuple[str, ...]) -> None:
    """As Markdown, with the first row for a heading."""
    print(*markdown_lines(rows, right=range(1, len(rows[0]))), "", sep="\n")

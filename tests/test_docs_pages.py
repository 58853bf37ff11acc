"""The docs' generated parts are current, their examples run, and their links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from books import command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_parts_that_come_from_the_code_are_current():
    pages = runpy.run_path(str(ROOT / "host" / "tools" / "make_docs.py"))["pages"]()
    stale = [page.name for page, text in pages if page.read_text(encoding="utf-8") != text]
    assert not stale, "run make docs"


@pytest.mark.filterwarnings("ignore::pascaline.PascalineWarning")
@pytest.mark.parametrize("name", ["usage.md", "analysis.md", "chains.md"])
def test_the_python_examples(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    matplotlib.use("agg")
    blocks = re.findall(r"```python\n(.*?)```", text_of(name), re.DOTALL)
    assert blocks
    exec("".join(blocks), {})


def test_the_new_contract():
    """A coupon is paid, and the notional if it is called, by the chance of lasting that long."""
    (block,) = re.findall(r"```python\n(.*?)```", text_of("contributing.md"), re.DOTALL)
    names = {"__name__": __name__}
    exec(block, names)
    dates = np.array([0.4, 0.9, 1.5])
    limits = (np.log(1.05) - (0.03 - 0.25**2 / 2) * dates[:2]) / 0.25
    walk = multivariate_normal(cov=np.minimum.outer(dates[:2], dates[:2]))
    alive = np.array([1, norm.cdf(limits[0] / dates[0] ** 0.5), walk.cdf(limits), 0])
    value = np.exp(-0.03 * dates) @ (4 * alive[:-1] - 100 * np.diff(alive))
    assert names["price"] == pytest.approx([value], abs=1e-3)
    assert f"# {value:.2f}" in block


def test_the_commands_from_a_chain_to_a_smile(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "host").symlink_to(ROOT / "host")
    lines = re.findall(r"^    pascaline (.*)", text_of("chains.md"), re.MULTILINE)
    assert [command(*shlex.split(line)).status for line in lines] == [0, 0, 0]
    assert "implied_vol" in (tmp_path / "vols.csv").read_text()
    assert (tmp_path / "smile.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in anchors, f"{name}#{anchor}"

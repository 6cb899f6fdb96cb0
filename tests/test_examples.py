"""The examples, and the Python blocks of the manual."""

import re
import runpy
from pathlib import Path

import crom_fast as cf
import pytest
from oracles import relative

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
pytestmark = pytest.mark.filterwarnings("error::crom_fast.DriftWarning")


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_the_example_is_accurate(path):
    assert runpy.run_path(str(path))["error"] < 0.02


@pytest.mark.parametrize(
    "page", [page for page in PAGES if code_of(page)], ids=lambda page: page.stem
)
def test_the_blocks_of_a_page_run_in_turn(page, tmp_path, monkeypatch):
    """They hold their own assertions."""
    (tmp_path / "page.py").write_text(code_of(page), "utf-8")
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path("page.py")
    if page.stem == "README":
        assert relative(names["run"].decode_all(), names["truth"].values) < 0.005
    else:
        assert "\nassert " in code_of(page)


def test_the_api_page_has_every_supported_name():
    shown = re.findall(r"(?m)^::: crom_fast\.(\S+)", (ROOT / "docs" / "api.md").read_text("utf-8"))
    names = {*cf.__all__, *(f"problems.{name}" for name in cf.problems.__all__)}
    assert set(shown) == names - {"problems"}


def test_the_manual_is_short():
    pages = (page for page in PAGES if page.stem != "api")
    assert sum(len(page.read_text("utf-8").split()) for page in pages) <= 11_000

"""The examples, and the Python blocks of the manual."""

import inspect
import re
import runpy
from pathlib import Path

import crom_fast as cf
import numpy as np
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
        truth = names["equation"].solve({"k": 0.03}, {"power": lambda t: 5 + 5 * np.sin(9 * t)})
        assert relative(names["run"].decode_all(), truth.values) < 0.005
    else:
        assert "\nassert " in code_of(page)


def test_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            if anchor:
                titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
                assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles]


def test_the_api_page_names_every_argument():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    for module in (cf, cf.problems):
        for name in module.__all__:
            item = getattr(module, name)
            assert re.search(rf"\b{name}\b", text), name
            if shown := re.search(rf"`{name}\(([^`]+)\)`", text):
                missing = set(inspect.signature(item).parameters) - set(
                    re.findall(r"\w+", shown[1])
                )
                assert missing <= {"velocity", "friction"}, name

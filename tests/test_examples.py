import re
import runpy
from pathlib import Path

import pytest
from oracles import relative

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
@pytest.mark.filterwarnings("error::crom_fast.DriftWarning")
def test_the_example_is_accurate(path):
    assert runpy.run_path(str(path))["error"] < 0.02


@pytest.mark.filterwarnings("error::crom_fast.DriftWarning")
def test_the_readme_example_is_accurate(tmp_path, monkeypatch):
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    (tmp_path / "example.py").write_text(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1])
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path("example.py")
    assert relative(names["u"], names["heat"](0.47).solve(200).values[-1]) < 0.01

import runpy
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
@pytest.mark.filterwarnings("error::crom_fast.DriftWarning")
def test_the_example_is_accurate(path):
    assert runpy.run_path(str(path))["error"] < 0.02

"""Quick versions of the built-in cases."""

import tomllib
from pathlib import Path

import pytest
import tomli_w

SMALL = {
    "torsion": {"setup": {"vertices": [14, 5, 5]}, "steps": 30},
    "heat": {
        "setup": {"points": 126, "dt": 1.6e-5},
        "steps": 12,
        "training": {"iterations": 2500, "width": 40},
        "sampling": {"count": 12},
    },
    "heat-pulses": {"setup": {"points": 51, "dt": 2e-4}, "steps": 15},
    "image": {"setup": {"longest_side": 12}, "steps": 6, "sampling": {"count": 63}},
    "advection": {},
    "burgers": {"setup": {"points": 48, "dt": 0.3}, "steps": 40},
    "fluid": {"setup": {"cells": 8}, "steps": 15, "sampling": {"method": "all"}},
    "impact": {
        "setup": {"vertices": [11, 3, 3], "platform_centre": [2.0, -0.8]},
        "steps": 55,
        "training": {"latent_dim": 2, "slope_length": 0.3},
    },
    "large-deformation": {"setup": {"cells": 20}, "steps": 40},
    "point-cloud": {"setup": {"particles": [18, 6, 6], "clamped_length": 0.5}, "steps": 50},
}


def slow_for(names, *slow):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in slow)) for name in names]


def edit(path, changes):
    tables = tomllib.loads(Path(path).read_text())
    for key, value in changes.items():
        tables[key] = {**tables[key], **value} if isinstance(value, dict) else value
    Path(path).write_text(tomli_w.dumps(tables))


def small_case(command, name, iterations=900):
    command("init", name)
    training = {"iterations": iterations, "max_seconds": 1e6, "width": 24, "depth": 3}
    edit(f"{name}.toml", {"training": training, "sampling": {"count": 20, "method": "cubature"}})
    edit(f"{name}.toml", SMALL[name])
    return f"{name}.toml"

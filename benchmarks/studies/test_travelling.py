"""Equations whose solutions travel, by a plain `reduce`, beside their solver and a linear model."""

import time

import crom_fast as cf
import numpy as np
import pytest
import travelling
from solvers import variation_error

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.section("Things that travel"),
]
FAMILIES = ["plane_shocks", "rotating_blob", "shock_tube", "moving_heat_source", "reflected_wave"]


@pytest.mark.parametrize("name", FAMILIES)
def test_a_run(race, name):
    cf.set_num_threads(2)
    equation, rng = cf.Equation(**getattr(travelling, name)()), np.random.default_rng(7)
    cases = [{n: rng.uniform(*ends) for n, ends in equation.parameters.items()} for _ in range(4)]
    truths, found = [equation.solve(case).values for case in cases], []

    def error(model):
        frames = (model.predict(case).decode_all() for case in cases)
        return max(map(variation_error, frames, truths))

    for seed in range(3):
        began, model = time.perf_counter(), cf.reduce(equation, seed=seed)
        found.append((error(model), time.perf_counter() - began, model))
    worst, _, model = max(found)
    built, name = f"built in {max(own[1] for own in found):.0f} s", name.replace("_", " ")
    race.note(name, f"{worst:.2%}", built, "1%", worst <= 0.01)
    cf.set_num_threads(1)
    ours = lambda: model.predict(cases[0]).trusted  # noqa: E731
    race.run(ours, {"full order": lambda: equation.solve(cases[0])}, 5).speedup(
        f"{name}, `predict`"
    )

"""Models of traced equations, against their full-order solver and against pyMOR."""

import time
import tracemalloc

import crom_fast as cf
import equations
import numpy as np
import pytest
from pymor import basic
from solvers import variation_error

pytestmark = pytest.mark.section("From an equation")

basic.set_log_levels({"pymor": "ERROR"})
TOLERANCE = 0.005
SIZES = {
    equations.eddy_currents: 4001,
    equations.tubular_reactor: 4001,
    equations.taut_string: 2001,
    equations.heated_cavity: 48,
}


@pytest.mark.parametrize("family", SIZES, ids=lambda family: family.__name__)
def test_a_run(race, family):
    equation, errors = cf.Equation(**family(SIZES[family])), []
    parameters = {name: 0.3 * low + 0.7 * high for name, (low, high) in equation.parameters.items()}
    times = equation.dt * np.arange(equation.steps + 1)
    inputs = {name: 0.8 * high * np.sin(7 * times) for name, (_, high) in equation.inputs.items()}
    truth = equation.solve(parameters, inputs)
    fields = truth.values if truth.fields else {None: truth.values}
    for seed in range(3):
        model = cf.reduce(equation, TOLERANCE, seed=seed)
        run = model.predict(parameters, inputs=inputs)
        errors.append(
            (
                max(variation_error(run.decode_all(field=n), v) for n, v in fields.items()),
                seed,
                model,
            )
        )
    error, _, model = max(errors)
    name = family.__name__.replace("_", " ")
    race.note(name, f"{error:.2%}", "", "0.5%", error < TOLERANCE)
    ours = lambda: model.predict(parameters, inputs=inputs).trusted  # noqa: E731
    race.run(ours, {"full order": lambda: equation.solve(parameters, inputs)}, 3)
    race.speedup(f"{name}, `predict`", 100)


def test_a_thermal_block_against_pymor(race):
    """pyMOR gets a POD basis from as many runs, and the fewest modes that reach our error."""
    fom, _ = basic.discretize_stationary_cg(basic.thermal_block_problem((2, 2)), diameter=1 / 60)
    fixed, *blocks = (part.matrix for part in fom.operator.operators)
    load, names = fom.rhs.as_range_array().to_numpy().ravel(), ["k0", "k1", "k2", "k3"]

    def rate(u, p):
        return (
            load
            - fixed @ u
            - sum(getattr(p, n) * (a @ u) for n, a in zip(names, blocks, strict=True))
        )

    ranges, rng = dict.fromkeys(names, (0.1, 1)), np.random.default_rng(0)
    equation = cf.Equation(
        rate, 0 * load, parameters=ranges, outputs=lambda u, p: {"heat": load @ u}
    )
    model, cases = cf.reduce(equation, 0.001), rng.uniform(0.1, 1, (200, 4))
    truths = [fom.solve(case).to_numpy().reshape(1, -1, 1) for case in cases[:20]]
    found = [model.predict(dict(zip(names, case, strict=True))).decode_all() for case in cases[:20]]
    error = max(map(variation_error, found, truths))
    solutions = fom.solution_space.empty()
    for case in rng.uniform(0.1, 1, (len(model.latents), 4)):
        solutions.append(fom.solve(case))
    modes = basic.pod(solutions)[0]
    for rank in range(4, len(modes) + 1):
        rom = (reductor := basic.StationaryRBReductor(fom, modes[:rank])).reduce()
        found = [
            reductor.reconstruct(rom.solve(c)).to_numpy().reshape(1, -1, 1) for c in cases[:20]
        ]
        if (theirs := max(map(variation_error, found, truths))) <= error:
            break
    race.note(
        "thermal block, one seed", f"{error:.3%}", f"pyMOR: {theirs:.3%}", "0.1%", error < 0.001
    )
    batch = dict(zip(names, cases.T, strict=True))
    race.run(
        lambda: model.predict_batch(batch), {"pyMOR": lambda: [rom.solve(c) for c in cases]}, 5
    )
    race.speedup("thermal block, 200 cases", 10)


def test_tracing_a_million_unknowns(race):
    given, began = equations.viscous_wave(10**6), time.perf_counter()
    cf.Equation(**given)
    seconds, peaks = time.perf_counter() - began, []
    for count in (10**5, 10**6):
        tracemalloc.start()
        cf.Equation(**equations.viscous_wave(count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    race.note("tracing MUSCL on a million cells", f"{seconds:.1f} s", "", "5 s", seconds <= 5)
    ratio = peaks[1] / peaks[0]
    race.note("its memory, over a tenth's", f"{ratio:.1f} times", "", "11", ratio <= 11)

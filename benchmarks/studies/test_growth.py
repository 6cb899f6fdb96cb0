"""What a mesh of ten times the vertices costs."""

import gc
import time

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.timing import best_times, reduced_job
from oracles import twisted_bar
from processes import python
from safetensors.numpy import load_file

SHAPES = ((82, 29, 29), (177, 62, 62))
DECODE = """
import numpy as np
from oracles import random_field
from processes import peak_bytes
field, x = random_field(widths=[60] * 5), np.random.default_rng(0).random((10_000_000, 3))
field(x[:10_000], [0, 0])
before = peak_bytes()
values = field(x, [0, 0])
print((peak_bytes() - before) / values.nbytes)
"""


def stages(shape, folder):
    """Each stage's seconds. dt is small enough for either mesh, so both take the same steps."""
    seconds = {}

    def timed(name, job):
        gc.collect()
        began = time.perf_counter()
        result = job()
        seconds[name] = time.perf_counter() - began
        return result

    problem = timed("building the mesh", lambda: twisted_bar(shape=shape, dt=1e-3))
    timed("finding the stability limit", lambda: problem.substeps)
    run = timed("solving", lambda: problem.solve(40))
    model = timed("training", lambda: cf.train([run], 2, iterations=1000, width=40))
    model.samples = timed("sampling", lambda: cf.select_samples(model, [run], 24, "random"))
    simulator = timed("starting a simulator", lambda: cf.Simulator(model, problem))
    timed("decoding", lambda: model.field(problem.points, simulator.q))
    model.save(folder / "model")
    # A model that stands alone carries its mesh, to decode and export a run on it.
    tensors = load_file(folder / "model").items()
    mesh = sum(a.nbytes for name, a in tensors if name.startswith(("form_places", "form_layout")))
    return seconds, (folder / "model").stat().st_size - mesh, simulator


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_ten_times_the_vertices(race, tmp_path):
    stages((9, 4, 4), tmp_path)  # imports
    (small, small_size, few), (large, large_size, many) = (
        stages(shape, tmp_path) for shape in SHAPES
    )
    growth = len(many.problem.mesh.tets) / len(few.problem.mesh.tets)
    against = f"{len(many.problem.points):,} / {len(few.problem.points):,} vertices"

    def steps(simulator):
        return lambda: (simulator.reset(), simulator.run(40))

    # The same samples on both meshes, as the cost of a step depends on which are gripped.
    race.run(steps(cf.Simulator(few.model, many.problem)), {"small": steps(few)}, rounds=40)
    flat = {
        "a reduced step": race.ours / race.others["small"],
        "the model file, but for its mesh": large_size / small_size,
    }
    for name, ratio in flat.items():
        race.note(f"growth of {name}", f"{ratio:.2f}×", against, "flat", bool(ratio < 1.1))
    for name in small:
        ratio = large[name] / small[name]
        race.note(
            f"growth of {name}", f"{ratio:.1f}×", against, f"{growth:.1f}×", bool(ratio <= growth)
        )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("decoder", ["linear", "separable"])
def test_a_projected_body_on_ten_times_the_vertices(race, decoder):
    def jobs(shape):
        run = twisted_bar(shape=shape, dt=1e-3).solve(20)
        options = {"iterations": 50} if decoder == "separable" else {}
        began = time.perf_counter()
        model = cf.train([run], 8, decoder=decoder, **options)
        model.samples = cf.select_samples(model, [run], 32)
        seconds = time.perf_counter() - began
        body = run.problem

        def start():
            return cf.Simulator(model, softer)

        material = cf.Corotated(0.9 * body.material.mu, body.material.lam)
        rest = body.density, body.dt, body.damping, body.gravity, body.boundaries
        softer = cf.problems.Solid(body.mesh, material, *rest)
        return seconds, start, reduced_job(start(), 20)

    jobs((9, 4, 4))  # imports
    (small, *few), (large, *many) = map(jobs, SHAPES)
    race.note(
        f"{decoder}: growth of the build",
        f"{large / small:.1f}×",
        "",
        "10.3×",
        large <= 10.3 * small,
    )
    for name, *pair in zip(("a start", "a step"), many, few, strict=True):
        ratio = np.divide(*best_times(pair))
        race.note(f"growth of {name}", f"{ratio:.2f}×", "", "flat", bool(ratio < 1.1))


def test_decoding_needs_no_memory_beyond_its_output(race):
    (ratio,) = map(float, python(DECODE))
    assert ratio > 0.9, "the output itself must show"
    race.note(
        "memory to decode ten million points",
        f"{ratio:.3f}×",
        "the output",
        "1×",
        bool(np.round(ratio, 2) <= 1),
    )

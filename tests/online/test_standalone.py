"""A model whose runs differ in scalars steps with no problem, also from its file."""

import json
import pickle
import subprocess
import sys

import crom_fast as cf
import families
import numpy as np
import pytest
from crom_fast.io.model_file import read_model, write_model
from crom_fast.problems import Burgers, Custom, Diffusion, Force, System
from families import FAMILIES, LINE, STEPS, WAVES, model_of, runs_of
from oracles import assert_close
from solvers import variation_error

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::crom_fast.DriftWarning")

# Every family on a basis, and each kind of term under both networks.
CELLS = [(name, "linear") for name in FAMILIES]
CELLS += [(name, "neural") for name in ("diffusion", "burgers", "solid", "particles", "fluid")]
CELLS += [(name, "separable") for name in ("advection", "solid", "particles")]

ALONE = """
import json, sys, sysconfig

sysconfig.get_paths()  # this loads a standard module whose name depends on the platform
ALLOWED = {"numpy", "safetensors", "crom_fast", *sys.stdlib_module_names}

class OnlyTheseImports:
    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] not in ALLOWED:
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, OnlyTheseImports())
import numpy as np
import crom_fast as cf

for path, parameters, steps in json.loads(sys.argv[1]):
    run = cf.Simulator(cf.load(path), parameters=parameters).run(steps)
    assert isinstance(run.doubt, str)
    np.save(path + ".npy", run.decode_all())
"""


def unseen(name):
    return dict(zip(FAMILIES[name].names, FAMILIES[name].unseen, strict=True))


def test_each_file_steps_in_a_process_that_has_only_numpy_and_safetensors(tmp_path):
    jobs, expected = [], {}
    for name, decoder in CELLS:
        model, path = model_of(name, decoder), str(tmp_path / f"{name}-{decoder}")
        model.save(path)
        jobs.append((path, unseen(name), STEPS))
        problem = FAMILIES[name].problem(FAMILIES[name].unseen)
        expected[path] = cf.Simulator(model, problem).run(STEPS).decode_all()
    subprocess.run([sys.executable, "-W", "ignore", "-c", ALONE, json.dumps(jobs)], check=True)
    for path, frames in expected.items():
        change = np.abs(frames - frames[0]).max()
        assert np.abs(np.load(path + ".npy") - frames).max() < 1e-4 * change, path


# The other two take another scheme than at full order, which matters more than their moduli do.
@pytest.mark.parametrize("name", sorted(FAMILIES.keys() - {"pushed", "particles"}))
def test_it_follows_the_full_order_run_of_unseen_parameters(name):
    family, model = FAMILIES[name], model_of(name, "linear")
    found = cf.Simulator(model, parameters=unseen(name)).run(STEPS).decode_all()
    truth = family.problem(family.unseen).solve(STEPS).values
    nearest = min(np.linalg.norm(run.values - truth) for run in runs_of(name))
    assert np.linalg.norm(found - truth) < 0.2 * nearest


@pytest.mark.parametrize("options", [{"method": "qdeim"}, {"gradients": "analytic"}], ids=str)
def test_a_body_at_sample_points_takes_the_substeps_of_its_own_moduli(options):
    model = model_of("solid", "linear", **options)
    substeps = []
    for mu in (2e4, 2e7):
        alone = cf.Simulator(model, parameters=unseen("solid") | {"mu": mu}, dt=0.02)
        assert np.abs(alone.run(10).decode()).max() < 1
        substeps.append(alone.substeps)
    assert substeps[1] > 10 * substeps[0]


@pytest.fixture(scope="module")
def model():
    return model_of("diffusion", "linear")


def test_the_parameters_are_the_scalars_that_differ(model, tmp_path):
    assert model.parameters == {"diffusivity": (0.3, 1.0)}
    solid = model_of("solid", "linear")
    solid.save(tmp_path / "solid")
    expected = {"mu": (2e4, 4e4), "lam": (2e4, 5e4), "density": (900, 1200), "damping": (1, 3)}
    assert cf.load(tmp_path / "solid").parameters == solid.parameters == expected


def test_a_parameter_outside_its_range_is_run_and_not_trusted(model):
    inside, outside = (
        cf.Simulator(model, parameters={"diffusivity": k}).run(STEPS) for k in (1, 1.1)
    )
    assert inside.trusted
    assert "diffusivity = 1.1 lies outside the trained 0.3 to 1" in outside.doubt
    assert_close(outside.decode(), families.diffusion(1.1).solve(STEPS).values[-1], 1e-3)


@pytest.mark.parametrize(("steps", "stride"), [(STEPS, 1), (40 * STEPS, 1), (12, 10)])
def test_a_model_alone_knows_its_error_as_one_with_a_problem_does(model, steps, stride):
    problem = families.diffusion(0.3)
    alone = cf.Simulator(model, parameters={"diffusivity": 0.3}, dt=stride * problem.dt).run(steps)
    given = cf.Simulator(model, problem, dt=stride * problem.dt).run(steps)
    assert alone.error_estimate == pytest.approx(given.error_estimate, rel=0.01)
    error = variation_error(alone.decode_all(), problem.solve(stride * steps).values[::stride])
    assert error < 3 * alone.error_estimate


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"must be \['diffusivity'\].*'diffusivity' is missing"),
        ({"parameters": {"diffusivity": 1, "k": 2}}, r"\['diffusivity'\].*'k' is unknown"),
        ({"parameters": {"diffusivity": np.nan}}, "the parameter 'diffusivity'"),
        ({"parameters": {"diffusivity": 1e300}}, "too large"),
        ({"parameters": [1.0]}, "must map names to numbers"),
        ({"parameters": {"diffusivity": 1}, "samples": "all"}, "need a problem"),
        ({"parameters": {"diffusivity": 1}, "gradients": "analytic"}, "need a problem"),
        ({"parameters": {}, "problem": families.diffusion(1)}, "one or the other"),
    ],
)
def test_bad_parameters(model, options, message):
    with pytest.raises(cf.CromError, match=message):
        cf.Simulator(model, **options)


def wrapped(k):
    class Wrapped(Diffusion):
        def restrict(self, where):
            return super().restrict(where)

    return Wrapped(LINE, k, WAVES, 1e-4)


class Euler(cf.Stepper):
    def step(self, rate, t, y, dt):
        return y + dt * rate(t, y)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (
            lambda k: Diffusion(LINE, k * (1 - 0.1 * WAVES), WAVES, 1e-4),
            "differ in their diffusivity",
        ),
        (lambda k: Diffusion(LINE, k, WAVES**k, 1e-4), "differ in their initial"),
        (lambda k: Diffusion(cf.Grid(65, 0, 2 + k), 1, WAVES, 1e-4), "differ in their grid"),
        (lambda k: Burgers(LINE, 1, k - 0.7, 1e-3), "differ in their initial"),
        (wrapped, "function in its restrict"),
        (lambda k: families.diffusion(k, integrator=EULER), "code of its integrator"),
        (lambda k: Custom(LINE.points, WAVES, 0.01, lambda t, x, u: -k * u.value, ()), "its rate"),
        (lambda k: System(LINE.points, WAVES, 0.01, stiffness=k * np.eye(65)), "their stiffness"),
        (lambda k: System(LINE.points, WAVES, 0.01, load=WAVES, inputs=np.sin), "in its inputs"),
        (
            lambda k: families.solid(3e4, loads=[Force((1, 0, 0), 0.3, lambda t: (0, k, 0))]),
            "loads",
        ),
    ],
)
def test_a_model_that_needs_its_problem_says_why(make, reason, tmp_path):
    runs = [make(k).solve(5) for k in (0.5, 1.0)]
    model = cf.train(runs, 2, decoder="linear")
    model.save(tmp_path / "model")
    for copy in (model, cf.load(tmp_path / "model")):
        with pytest.raises(cf.CromError, match=f"needs a problem, since .*{reason}"):
            cf.Simulator(copy, parameters={})
        assert len(cf.Simulator(copy, runs[0].problem).run(2).times) == 3


EULER = Euler()


def test_a_system_of_plain_matrices_needs_no_problem(tmp_path):
    rod = 300 * (2 * np.eye(65) - np.eye(65, k=1) - np.eye(65, k=-1))
    system = System(LINE.points, WAVES, 0.01, stiffness=rod, order=2, velocity=WAVES[::-1] ** 2)
    run = system.solve(40)
    cf.train(run, 12, decoder="linear").save(tmp_path / "model")
    assert_close(cf.Simulator(cf.load(tmp_path / "model")).run(40).decode_all(), run.values, 1e-3)


def test_copies_go_on_alike_and_a_changed_problem_changes_nothing():
    runs = [families.diffusion(k).solve(STEPS) for k in (0.3, 1.0)]
    model = cf.train(runs, 4, decoder="linear")
    runs[0].problem.dt = 5e-5
    simulator = cf.Simulator(pickle.loads(pickle.dumps(model)), parameters={"diffusivity": 0.5})
    simulator.run(10)
    twin = pickle.loads(pickle.dumps(simulator))
    np.testing.assert_equal(twin.run(20).latents, (found := simulator.run(20)).latents)
    assert_close(found.decode(), families.diffusion(0.5).solve(STEPS).values[-1], 1e-3)


def test_new_samples_give_a_loaded_model_a_new_form(model, tmp_path):
    model.save(tmp_path / "model")
    loaded = cf.load(tmp_path / "model")
    loaded.samples = cf.Samples(LINE.points[::2])
    with pytest.raises(cf.CromError, match="samples were replaced"):
        cf.Simulator(loaded, parameters={"diffusivity": 1})
    loaded.samples = cf.select_samples(loaded, runs_of("diffusion"), 21, "uniform")
    assert len(cf.Simulator(loaded, parameters={"diffusivity": 1}).points) == 21


def test_weights_that_are_assigned_anew_count():
    model, problem = model_of("burgers", "linear"), families.burgers(1.2, 1.3)
    before = cf.Simulator(model, problem).run(5).latents
    cf.Simulator(model, parameters=unseen("burgers"))
    model.samples.weights = np.linspace(1, 9, len(model.samples))
    fresh = cf.Samples(model.samples.points, model.samples.weights)
    expected = cf.Simulator(model, problem, fresh).run(5).latents
    assert not np.array_equal(expected, before)
    np.testing.assert_equal(cf.Simulator(model, problem).run(5).latents, expected)
    np.testing.assert_equal(model.standalone.reduced.table["weights"], model.samples.weights)


def test_a_subclass_may_have_a_form_of_its_own():
    class Weak(Diffusion):
        form = "a(u, v)"

    run = Weak(LINE, 0.5, WAVES, 1e-4).solve(3)
    np.testing.assert_equal(run.values, families.diffusion(0.5).solve(3).values)


def test_a_run_with_no_problem_exports_its_mesh(tmp_path):
    model_of("solid", "linear").save(tmp_path / "model")
    run = cf.Simulator(cf.load(tmp_path / "model"), parameters=unseen("solid")).run(2)
    run.export(tmp_path / "run.xdmf")
    assert "Tetrahedron" in (tmp_path / "run.xdmf").read_text()
    assert_close(cf.Snapshots.read(tmp_path / "run.xdmf").values, run.decode_all(), 1e-6)


def damaged(array):
    """Each is still a valid tensor, and gets a valid checksum."""
    yield array[None]
    if array.ndim and array.size:
        yield array[..., :-1]
        yield array[1:]
    if array.size:
        yield np.full_like(array, 2**30 if array.dtype.kind == "i" else np.nan)


@pytest.mark.parametrize("cell", [*CELLS[: len(FAMILIES)], ("burgers", "neural")], ids="-".join)
def test_a_form_with_a_wrong_size_or_index_is_refused_or_harmless(cell, tmp_path):
    path, refused, count = tmp_path / "model", 0, 0
    model_of(*cell).save(path)
    description, parts = read_model(path)
    for name, array in parts["form"].items():
        for wrong in damaged(array):
            write_model(description, parts | {"form": parts["form"] | {name: wrong}}, path)
            count += 1
            try:
                model = cf.load(path)
            except cf.CromError as error:
                refused += "model file" in str(error)
                continue
            # Such as one training latent fewer, or another step for a finite difference.
            assert wrong.ndim == array.ndim, name
            assert np.isfinite(wrong).all(), name
            cf.Simulator(model, parameters=unseen(cell[0]))
    assert refused > 0.8 * count

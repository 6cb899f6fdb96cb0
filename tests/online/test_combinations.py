"""Any decoder, test functions, hyper-reduction and time scheme."""

import itertools
from functools import cache

import crom_fast as cf
import families
import numpy as np
import pytest
from crom_fast.problems import Custom, Diffusion, Force, Plane, System
from families import LINE, WAVES, X
from oracles import assert_close, relative
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")

DECODERS, PROJECTIONS = ("linear", "neural", "separable"), ("linear", "gauss-newton")
SAMPLERS = ("all", "cubature", "qdeim", "greedy", "adjoint")
SCHEMES = ("euler", "rk4", "backward-euler", "crank-nicolson")
STEPS, RATES = 40, (0.4, 0.7, 1.0)
SECOND = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(65, 65)).tocsr() * 64**2
ENDS = ([0, 64], 0)


def stencil(k, scheme="euler"):
    return families.diffusion(k, integrator=scheme)


def operators(k, scheme="euler"):
    def cubic(rows):
        return rows, lambda t, u: -20 * u**3

    return System(X, WAVES, 1e-4, None, k * SECOND, term=cubic, fixed=ENDS, integrator=scheme)


@cache
def trained(make, decoder):
    runs = [make(k).solve(STEPS) for k in RATES]
    options = {} if decoder == "linear" else {"iterations": 500, "width": 32}
    return runs, cf.train(runs, 4 if decoder == "linear" else 2, decoder=decoder, **options)


def error(model, problem, **options):
    truth = problem.solve(STEPS).values
    found = cf.Simulator(model, problem, **options).run(STEPS).decode()
    return np.linalg.norm(found - truth[-1]) / np.linalg.norm(truth[-1] - truth[0])


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize("make", [stencil, operators])
def test_every_cell_follows_its_full_order_run(make, decoder, method):
    runs, model = trained(make, decoder)
    for schemes in (SCHEMES[:2], SCHEMES[2:]):
        chosen_on = (
            runs if "euler" in schemes else [make(k, schemes[1]).solve(STEPS) for k in RATES]
        )
        is_whole = make is operators and (decoder == "linear" or "euler" not in schemes)
        if is_whole and method not in ("all", "qdeim"):
            with pytest.raises(cf.CromError, match="projected whole"):
                cf.select_samples(model, chosen_on, 10, method)
            continue
        samples = cf.select_samples(model, chosen_on, 10, method)
        for projection, scheme in itertools.product(PROJECTIONS, schemes):
            found = error(model, make(0.85, scheme), samples=samples, projection=projection)
            assert found < 0.03, (projection, scheme)


@pytest.mark.parametrize("projection", PROJECTIONS)
@pytest.mark.parametrize("decoder", DECODERS)
def test_an_implicit_scheme_takes_steps_far_beyond_the_explicit_limit(decoder, projection):
    model = trained(stencil, decoder)[1]
    problem = Diffusion(LINE, 0.85, WAVES, 1e-3, "crank-nicolson")
    found = cf.Simulator(model, problem, "all", projection=projection).run(4).decode()
    truth = stencil(0.85).solve(STEPS).values
    assert np.linalg.norm(found - truth[-1]) < 0.1 * np.linalg.norm(truth[-1] - truth[0])


@pytest.mark.parametrize(("scheme", "theta"), [("backward-euler", 1), ("crank-nicolson", 0.5)])
def test_implicit_diffusion_damps_a_sine_as_its_scheme_must(scheme, theta):
    dt, decay = 0.05, 4 * 64**2 * np.sin(np.pi / 128) ** 2
    growth = (1 - (1 - theta) * dt * decay) / (1 + theta * dt * decay)
    run = Diffusion(LINE, 1, np.sin(np.pi * X), dt, scheme).solve(5)
    assert_close(run.values[-1, :, 0], growth**5 * np.sin(np.pi * X), 1e-5)
    # A basis that holds the sine is as exact, though one step is 400 explicit ones.
    model = cf.train(Diffusion(LINE, 1, WAVES, 1e-4).solve(60), 2, decoder="linear")
    assert_close(cf.Simulator(model, run.problem).run(5).decode(), run.values[-1], 1e-3)


def logistic(scheme):
    return Custom(X, 0.2 + 0.1 * WAVES, 0.02, lambda t, x, u: u.value * (1 - u.value), (), scheme)


@pytest.mark.parametrize(("scheme", "order"), list(zip(SCHEMES, (1, 4, 1, 2), strict=True)))
@pytest.mark.parametrize(
    "make",
    [
        lambda scheme: families.advection(-0.4, integrator=scheme),
        lambda scheme: families.burgers(1.0, 1 + 0.3 * WAVES, integrator=scheme),
        logistic,
    ],
    ids=["advection", "burgers", "custom"],
)
def test_every_first_order_problem_converges_at_each_schemes_order(make, scheme, order):
    def final(scheme, parts):
        problem = make(scheme)
        problem.dt /= parts
        return problem.solve(20 * parts).values[-1]

    coarse, fine = (relative(final(scheme, parts), final("rk4", 8)) for parts in (1, 2))
    assert fine < 1.2 * coarse / 2**order + 1e-6
    assert coarse < 0.02


def poked(scheme, parts=1):
    twist = cf.problems.Grip((0.87, 0.15, 0.15), (-1, 0, 0), (0.1, 0, 0), (3, 0, 0))
    poke = Force((0.5, 0.3, 0.15), 0.2, lambda t: (0, -300 * t, 0))
    body = families.solid(3e4, boundaries=[*families.WALL, twist], loads=[poke], integrator=scheme)
    body.dt /= parts
    return body


@pytest.mark.parametrize(
    ("scheme", "limit"), [("newmark", 0.01), ("rk4", 0.01), ("backward-euler", 0.05)]
)
def test_a_solid_takes_every_second_order_scheme(scheme, limit):
    truth, run = poked("euler", 16).solve(16 * STEPS).values[::16], poked(scheme).solve(STEPS)
    assert relative(run.values, truth) < limit
    model = cf.train(run, 16, decoder="linear")
    model.samples = cf.select_samples(model, run)
    assert relative(cf.Simulator(model, run.problem).run(STEPS).decode_all(), run.values) < 0.01


@cache
def solid_model(decoder, scheme):
    runs = [families.solid(mu, integrator=scheme).solve(STEPS) for mu in (2e4, 3e4, 4e4)]
    options = {} if decoder == "linear" else {"iterations": 600, "width": 32}
    return cf.train(runs, 8 if decoder == "linear" else 2, decoder=decoder, **options)


@pytest.mark.parametrize("scheme", ["euler", "newmark"])
@pytest.mark.parametrize("decoder", DECODERS)
def test_a_solid_under_every_decoder(decoder, scheme):
    body = families.solid(2.6e4, integrator=scheme)
    for projection in PROJECTIONS:
        found = error(solid_model(decoder, scheme), body, projection=projection)
        assert found < (0.01 if decoder == "linear" else 0.1), projection


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize("name", ["solid", "particles", "fluid"])
def test_every_sampler_brings_a_body_or_a_flow_near_its_run_on_all_points(name, decoder):
    family, model = families.FAMILIES[name], families.decoder_of(name, decoder)
    problem, runs = family.problem(family.unseen), families.runs_of(name)[::2]
    count = 40 if decoder == "linear" or name == "fluid" else 12
    chosen = {
        method: cf.select_samples(model, runs, 9 if method == "greedy" else count, method)
        for method in SAMPLERS[1:]
    }
    for projection in PROJECTIONS:
        whole = cf.Simulator(model, problem, "all", projection=projection).run(30).decode_all()
        for method, samples in chosen.items():
            found = cf.Simulator(model, problem, samples, projection=projection).run(30)
            miss = np.linalg.norm(found.decode_all() - whole) / np.linalg.norm(whole - whole[0])
            # The networks are barely trained, and only cubature has weights from the start.
            is_close = method == "cubature" and (name != "fluid" or decoder == "linear")
            assert miss < (0.02 if is_close else 0.4), (projection, method)


def test_contact_takes_no_implicit_scheme():
    with pytest.raises(cf.CromError, match="contact changes velocities at once"):
        families.solid(3e4, boundaries=[Plane((0, -1, 0), (0, 1, 0))], integrator="newmark")

"""A PDE, a decoder, a stepper and a sampler from outside the package, by its public names."""

import crom_fast as cf
import numpy as np
import pytest
from oracles import assert_close, final_error, relative, rod, twisted_bar

LINE = cf.Grid(65, 0, 1)
WAVES = np.pi * np.array([1, 4])


class Cooling(cf.problems.Problem):
    """du/dt = u'' - loss u, with both ends held."""

    def __init__(self, loss, integrator="euler", dt=1e-4):
        super().__init__(LINE, np.sin(WAVES * LINE.points) @ (0.5, 1), dt, integrator)
        self.loss = loss

    def restrict(self, rows):
        inside = ((rows > 0) & (rows < 64))[:, None]

        def update(t, u):
            left, middle, right = u.value.reshape(3, -1, 1)
            return inside * (64**2 * (left - 2 * middle + right) - self.loss * middle)

        return cf.problems.Restricted(np.r_[rows - 1, rows, rows + 1].clip(0, 64), update)

    def exact(self, t):
        """Of the equation in time alone."""
        rates = self.loss + 2 * 64**2 * (1 - np.cos(WAVES / 64))
        return np.sin(WAVES * LINE.points) @ ((0.5, 1) * np.exp(-rates * t))[:, None]


class Sines(cf.Decoder):
    """q holds the logarithms of two amplitudes."""

    space_dim, latent_dim, components = 1, 2, 1

    def bind(self, points, needs):
        shapes = np.sin(WAVES * points)[:, None]

        def evaluate(q):
            terms = shapes * np.exp(q)
            return cf.FieldValues(terms.sum(axis=2), dq=terms, laplacian=-terms @ WAVES**2)

        return evaluate


class Heun(cf.Stepper):
    def step(self, rate, t, y, dt):
        first = rate(t, y)
        return y + dt / 2 * (first + rate(t + dt, y + dt * first))


class BackwardEuler(cf.Stepper):
    def step(self, rate, t, y, dt):
        here = rate(t + dt, y)
        jacobian = np.array([rate(t + dt, y + 0.1 * e) - here for e in np.eye(len(y))]).T / 0.1
        return y + np.linalg.solve(np.eye(len(y)) - dt * jacobian, dt * here)


def largest_rows(training, count):
    sizes = np.square(training.jacobians()).sum(axis=(0, 2, 3))
    return cf.Samples(training.candidates.points[np.argsort(-sizes)[:count]])


SINES = cf.Model(Sines(), [np.log([[0.5, 1], [0.1, 0.1]])])


def test_a_new_pde_solves_and_reduces():
    runs = [Cooling(loss).solve(60) for loss in (0, 40, 80)]
    assert relative(runs[1].values[-1], Cooling(40).exact(0.006)) < 0.01
    model = cf.train(runs, 2, decoder="linear")
    model.samples = cf.select_samples(model, runs, 6)
    assert final_error(model, Cooling(25).solve(60)) < 1e-3


@pytest.mark.parametrize("projection", ["linear", "gauss-newton"])
@pytest.mark.parametrize("gradients", ["numerical", "analytic"])
def test_a_new_decoder_follows_a_built_in_problem(projection, gradients):
    assert final_error(SINES, rod().solve(60), projection=projection, gradients=gradients) < 0.01


@pytest.mark.parametrize("solver", ["full order", "linear", "gauss-newton"])
def test_a_new_stepper_has_its_order_in_every_solver(solver):
    errors = []
    for steps in (8, 16):
        decay = cf.problems.Custom(
            LINE.points, rod().initial, 1 / steps, lambda t, x, u: -2 * t * u.value, (), Heun()
        )
        if solver == "full order":
            last = decay.solve(steps).values[-1]
        else:
            last = (
                cf.Simulator(Sines(), decay, q0=np.log([0.5, 1]), projection=solver)
                .run(steps)
                .decode()
            )
        errors.append(relative(last, decay.initial / np.e))
    if solver == "linear":  # the logarithms' rate is linear in time, which Heun's rule integrates
        assert max(errors) < 1e-5
    else:
        assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.3)


def test_an_implicit_stepper_goes_far_beyond_the_explicit_limit():
    model = cf.train([Cooling(loss).solve(60) for loss in (0, 80)], 2, decoder="linear")
    stiff = Cooling(20, BackwardEuler(), dt=0.05)
    rates = 20 + 2 * 64**2 * (1 - np.cos(WAVES / 64))
    expected = np.sin(WAVES * LINE.points) @ ((0.5, 1) / (1 + 0.05 * rates) ** 2)[:, None]
    assert relative(stiff.solve(2).values[-1], expected) < 1e-2
    assert (
        relative(cf.Simulator(model.field, stiff, q0=model.latents[0][0]).run(2).decode(), expected)
        < 1e-2
    )


def test_the_native_runge_kutta_is_its_python_twin():
    class Twin(cf.Stepper):
        step = rod(integrator="rk4").stepper.step

    assert_close(
        rod(integrator=Twin()).solve(9).values, rod(integrator="rk4").solve(9).values, 1e-6
    )


def test_all_four_work_together():
    runs = [Cooling(loss, Heun()).solve(40) for loss in (0, 80)]
    model = cf.Model(Sines(), SINES.latents)
    model.samples = cf.select_samples(model, runs, 7, largest_rows)
    assert (len(model.samples), model.samples.calibration.error < 1e-3) == (7, True)
    assert (
        relative(
            cf.Simulator(model, Cooling(30, Heun())).run(40).decode(), Cooling(30).exact(0.004)
        )
        < 1e-3
    )


@pytest.mark.parametrize("problem", [rod(0.3, 0.9), twisted_bar(shape=(9, 4, 4)), Cooling(9)])
def test_a_restricted_update_is_the_full_order_step(problem):
    rows = np.array([40, 3, 64, 17])
    reads, update, *_ = problem.restrict(rows)
    rate = update(0.0, cf.FieldValues(problem.initial[reads]))
    assert len(reads) < len(problem.points) / 2
    assert_close(problem.dt * rate, np.diff(problem.solve(1).values[:, rows], axis=0)[0], 1e-4)


def test_off_the_mesh_an_update_reads_derivatives():
    places = np.array([[0.21], [0.77]])
    reads, update, needs, _ = rod(0.3, 0.9).restrict(places)
    u = Sines().restrict(reads, needs).evaluate([0, 0])
    assert_close(
        update(0.0, u), [[0.3], [0.9]] * -np.sin(WAVES * places) @ WAVES[:, None] ** 2, 1e-5
    )


def test_faults_in_an_extension_are_named():
    class Short(cf.Stepper):
        def step(self, rate, t, y, dt):
            return y[1:]

    class Stray(Cooling):
        def restrict(self, rows):
            return cf.problems.Restricted(rows + 1, lambda t, u: u.value)

    for call, cause in (
        (lambda: Cooling(1, Short()).solve(1), "Short's step must have shape"),
        (lambda: Stray(1).solve(1), "reads holds the index 65"),
        (lambda: Sines().evaluate([0.5], [0, 0], dx=True), "Sines gives no dx"),
        (lambda: cf.select_samples(SINES, rod().solve(3), 4, lambda *_: [1]), "must be a Samples"),
        (lambda: rod().restrict([3, 3]), "distinct"),
        (lambda: SINES.save("unwritten"), "model file"),
    ):
        with pytest.raises(cf.CromError, match=cause):
            call()


@pytest.mark.parametrize("scheme", ["euler", "crank-nicolson"])
@pytest.mark.parametrize("order", [1, 2])
def test_what_a_subclass_adds_to_a_system_is_solved_and_projected(order, scheme):
    x, loss = np.linspace(0, 1, 32)[1:-1], 5.0
    rod, mass = 90 * (2 * np.eye(30) - np.eye(30, k=1) - np.eye(30, k=-1)), 2 * np.eye(30)

    class Lossy(cf.problems.System):
        def restrict(self, where):
            plain = super().restrict(where)
            rows, factor = plain.reads.searchsorted(where), loss / (2 if order == 1 else 1)
            return plain._replace(update=lambda t, u: plain.update(t, u) - factor * u.value[rows])

    def system(extra, kind=cf.problems.System):
        start, stiffness = np.sin(np.pi * x) + np.sin(2 * np.pi * x), rod + extra * np.eye(30)
        return kind(x, start, 4e-3, mass, stiffness, integrator=scheme, order=order)

    runs, truth = [system(extra).solve(100) for extra in (0, 8)], system(loss).solve(100).values
    model = cf.train(runs, 2, decoder="linear")
    model.samples = cf.select_samples(model, runs)
    np.testing.assert_allclose(system(0, Lossy).solve(100).values, truth, atol=1e-4)
    found = cf.Simulator(model, system(0, Lossy)).run(100).decode_all()
    np.testing.assert_allclose(found, truth, atol=1e-3)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda update: lambda *arguments: update(*arguments),
        lambda update: lambda t, u, scale=1: scale * update(t, u),
        lambda update: lambda t, u, velocity: update(t, u, velocity),
    ],
    ids=["any arguments", "two", "three"],
)
def test_a_wrapped_solid_keeps_its_inertia_and_its_substeps(wrap):
    class Wrapped(cf.problems.Solid):
        def restrict(self, where):
            plain = super().restrict(where)
            return plain._replace(update=wrap(plain.update))

    mesh, held = cf.TetMesh.box((4, 2, 2)), [cf.problems.Grip((0.1, 0, 0), (1, 0, 0))]
    arguments = mesh, cf.Corotated(1e6, 1e6), 1000, 0.02, 0, (0, -9.8, 0), held
    run = cf.problems.Solid(*arguments).solve(20)
    assert run.substeps > 1
    np.testing.assert_allclose(Wrapped(*arguments).solve(20).values, run.values, atol=1e-7)
    model = cf.train(run, 6, decoder="linear")
    found = cf.Simulator(model, Wrapped(*arguments), dt=0.02 / run.substeps).run(20 * run.substeps)
    assert np.abs(found.decode() - run.values[-1]).max() < 0.02 * np.abs(run.values).max()

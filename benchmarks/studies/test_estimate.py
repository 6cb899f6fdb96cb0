"""The calibration study, and what an estimate costs."""

import calibration
import crom_fast as cf
import numpy as np
import pytest
import solvers
from calibration import PREDICTIONS, RUNS, TIMES, TOLERANCE, Score, X, reduced
from crom_fast.experiments.timing import best_times
from matplotlib.figure import Figure

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.section("The estimate"),
]
SEEDS = range(3)


def test_calibration(race):
    kinds = {"predictions": PREDICTIONS, "reduced runs": RUNS}
    figure = Figure((10, 5), layout="constrained")
    for axes, (kind, families) in zip(figure.subplots(1, 2), kinds.items(), strict=True):
        found = {name: [o for seed in SEEDS for o in make(seed)] for name, make in families.items()}
        scores = [*map(Score.of, found.values())]
        whole = Score.of(outcomes := [each for own in found.values() for each in own])
        count = f"{whole.silently_wrong} of {whole.trusted:,}"
        race.note(
            f"trusted {kind} that are silently wrong",
            count,
            "",
            "2%",
            whole.silently_wrong <= 0.02 * whole.trusted,
        )
        missed = sum(s.silently_wrong > 0.02 * s.trusted or s.worst > 10 for s in scores)
        worst = f"worst: {max(score.worst for score in scores):.0f} times"
        race.note(
            "families with over 2%, or 10 times",
            f"{missed} of {len(scores)}",
            worst,
            "0",
            not missed,
        )
        share = whole.good_and_trusted / whole.good
        race.note("good ones that are trusted", f"{share:.0%}", "", "80%", share >= 0.8)
        race.note(
            "median of error over estimate",
            f"{whole.median:.2f}",
            "",
            "0.3 to 2",
            0.3 < whole.median < 2,
        )
        draw(axes, outcomes, f"{len(outcomes):,} {kind} in {len(families)} families")
    race.picture(figure, "estimate.png", "The estimate against the true error")


def draw(axes, outcomes, title):
    errors, estimates, trusted, _ = np.array(outcomes).T
    ends, limit = np.array([3e-5, 3]), 2 * TOLERANCE
    axes.fill_between(ends, ends / 3, ends * 3, color="0.92", label="within a factor of 3")
    low = np.array([ends[0], TOLERANCE, limit])
    edge = 3 * np.maximum(low, TOLERANCE)
    axes.fill_betweenx(low, edge, ends[1], color="mistyrose", label="silently wrong, if trusted")
    for mine, colour, label in ((trusted == 0, "C1", "doubted"), (trusted == 1, "C0", "trusted")):
        axes.scatter(
            errors[mine], estimates[mine].clip(*ends), 6, colour, alpha=0.6, lw=0, label=label
        )
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, title=title)
    axes.set(xlabel="true error", ylabel="estimate")
    axes.legend(loc="upper left")


def pod_with_a_process(known, frames):
    """The better use of scikit-learn's regressor, by its likelihood: Matérn's kernel or Gauss's."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

    flat, lengths = frames.reshape(len(frames), -1), np.ones(known.shape[1])
    left, sizes, modes = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)
    weights, noise = left * sizes / sizes[0], WhiteKernel(1e-6, (1e-12, 0.1))
    fits = [
        GaussianProcessRegressor(
            ConstantKernel() * kernel + noise, n_restarts_optimizer=3, random_state=0
        ).fit(known, weights)
        for kernel in (Matern(lengths, (1e-2, 1e3), nu=2.5), RBF(lengths, (1e-2, 1e3)))
    ]
    best = max(fits, key=lambda fit: fit.log_marginal_likelihood_value_)
    return lambda p: flat.mean(axis=0) + sizes[0] * best.predict([p])[0] @ modes


@pytest.mark.parametrize(
    ("solver", "count", "dimensions"),
    [
        ("cooling", 6, 1),
        ("fin", 12, 2),
        ("front", 20, 2),
        ("buckling", 30, 2),
        ("fin", 24, 4),
        ("layers", 40, 6),
        ("layers", 60, 12),
    ],
)
def test_predictions_against_pod_with_a_process(race, solver, count, dimensions):
    solve, errors = getattr(calibration, solver), []
    for rng in map(np.random.default_rng, SEEDS):
        known, names = calibration.scattered(count, dimensions)(rng), "abcdefghijkl"
        frames = np.array([solve(p, TIMES) for p in known])
        named = [dict(zip(names, p.tolist(), strict=False)) for p in known]
        runs = [cf.Snapshots(X, f, TIMES, parameters=n) for f, n in zip(frames, named, strict=True)]
        model, rival = reduced(runs, 0), pod_with_a_process(known, frames)
        for p in rng.uniform(known.min(axis=0), known.max(axis=0), (30, dimensions)):
            ours = model.predict(dict(zip(names, p.tolist(), strict=False))).decode_all()
            both = ours, rival(p).reshape(ours.shape)
            errors.append([solvers.variation_error(each, solve(p, TIMES)) for each in both])
    ours, theirs = np.mean(errors, axis=0)
    work = f"predict: {solver}, {count} runs in {dimensions}"
    race.note(
        work, f"{ours:.3%}", f"POD and a process: {theirs:.3%}", "no worse", bool(ours <= theirs)
    )


@pytest.mark.parametrize(
    ("make", "steps", "options"),
    [
        ("heated", 250, {}),
        ("colony", 200, {}),
        ("spreading", 800, {}),
        ("spreading", 800, calibration.NETWORK),
        ("swinging", 80, {}),
        ("poked", 60, {}),
    ],
)
def test_what_an_estimate_costs(race, make, steps, options):
    """Against the same samples with no checks, which have no monitor."""
    problem_for = getattr(calibration, make)
    model = reduced([problem_for(p).solve(steps) for p in np.linspace(0, 1, 7)], 0, **options)
    known, problem = model.samples, problem_for(0.4)
    bare = cf.Samples(known.points, known.weights, None, known.term_basis, known.rule)
    watched, unwatched = (cf.Simulator(model, problem, each) for each in (known, bare))

    def run(simulator):
        simulator.reset()
        return simulator.run(steps).trusted

    def stepped():
        watched.reset()
        for _ in range(steps):
            watched.step()

    jobs = [
        lambda: run(watched),
        lambda: run(unwatched),
        stepped,
        lambda: [watched.trusted for _ in range(steps)],
    ]
    with_it, without, stepping, looking = best_times(jobs)
    name = f"{make}, {type(model.field).__name__}"
    race.note(
        f"{name}: a run with its estimate",
        f"{with_it / without:.2f}×",
        "without",
        "2×",
        bool(with_it < 2 * without),
    )
    times = f"{1e6 * looking / steps:.1f} µs / {1e6 * stepping / steps:.1f} µs"
    race.note(
        f"{name}: a look", f"{looking / stepping:.2f} steps", times, "1", bool(looking <= stepping)
    )

"""A curved shock: the neural field against every simpler method."""

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments.timing import full_order_job
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.section("Things that travel"),
]


def vector_error(found, truth):
    """The measure of a tolerance, with a displacement's components together."""
    squares = np.square(found - truth).mean(axis=(0, 1), dtype=float)
    return float(np.sqrt(squares.sum() / truth.var(axis=(0, 1), dtype=float).sum()))


def worst_of_three(race, case, tolerance, target):
    """By a plain `reduce`. Also the training and the test runs."""
    cf.set_num_threads(2)
    training, tests = (
        [case.problem(**own).solve(case.steps) for own in cases]
        for cases in (case.training_parameters, case.test_parameters)
    )
    found = []
    for seed in range(3):
        model = cf.reduce(training, tolerance, seed=seed)
        for test in tests:
            run = cf.Simulator(model, test.problem).run(case.steps)
            error = vector_error(run.decode_all(), test.values)
            found.append((error, error / run.error_estimate, model, test))
    error, _, model, test = max(found, key=lambda own: own[0])
    low, high = min(own[1] for own in found), max(own[1] for own in found)
    beside = f"error over estimate: {low:.1f} to {high:.1f}"
    is_met = error <= tolerance and 1 / 3 < low <= high < 3
    race.note(f"`{case.name}`", f"{error:.2%}", beside, f"{tolerance:.0%}", is_met)
    cf.set_num_threads(1)
    ours = lambda: cf.Simulator(model, test.problem).run(case.steps).trusted  # noqa: E731
    race.run(ours, {"full order": full_order_job(test)}).speedup(
        f"`{case.name}`, with its start", target
    )
    return model, training, tests, test


def test_impact(race):
    worst_of_three(race, cf.load_case("impact"), 0.01, 20)


def test_front(race):
    case = cf.load_case("front")
    model, training, tests, test = worst_of_three(race, case, 0.02, 20)
    radii, truth = [own["radius"] for own in case.training_parameters], test.values
    weights = CubicSpline(radii, np.eye(len(radii)))(
        case.test_parameters[tests.index(test)]["radius"]
    )
    modes = cf.train(training, 256, decoder="linear").field
    mean, basis = modes.mean.ravel(), np.linalg.qr(modes.basis[:, 0])[0]
    frames = {
        "neural field, 2 latents": cf.Simulator(model, test.problem).run(case.steps).decode_all(),
        "the best of 256 POD modes": (mean + (truth[..., 0] - mean) @ basis @ basis.T)[..., None],
        "spline through the runs": sum(
            np.float32(w) * run.values for w, run in zip(weights, training, strict=True)
        ),
        "nearest run": min((run.values for run in training), key=lambda u: vector_error(u, truth)),
    }
    errors = {name: vector_error(own, truth) for name, own in frames.items()}
    for name in [*errors][1:]:
        race.note(f"instead: {name}", f"{errors[name]:.1%}")
    last = {f"{name}\n{errors[name]:.1%} off": own[-1] for name, own in frames.items()}
    race.picture(draw(truth[-1], last), "front.png", "A curved shock by four methods")


def draw(truth, others):
    figure, side = Figure((11, 4.3), layout="constrained"), round(len(truth) ** 0.5)
    top, bottom = figure.subplots(2, len(others) + 1, height_ratios=(1.5, 1))
    for number, (name, u) in enumerate({"full order\n65,536 points": truth, **others}.items()):
        picture, true = u.reshape(side, side), truth.reshape(side, side)
        top[number].imshow(picture.T, "magma", vmin=-0.1, vmax=truth.max(), origin="lower")
        top[number].set(xticks=[], yticks=[])
        top[number].set_title(name, fontsize=10)
        tip = int(np.diag(true).argmax())
        near = slice(tip - 25, tip + 20)
        bottom[number].plot(np.diag(true)[near], color="0.75", linewidth=4)
        bottom[number].plot(np.diag(picture)[near], color="C3" if number else "0.3")
        bottom[number].set(xticks=[], yticks=[], ylim=(-0.2 * truth.max(), 1.25 * truth.max()))
    bottom[0].set_ylabel("across the shock")
    return figure

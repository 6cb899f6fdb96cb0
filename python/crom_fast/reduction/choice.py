"""Which kind of model suits an equation, or some runs."""

from collections.abc import Mapping

from ..base import ArrayLike, InputError, checks
from ..data import (
    Model,
    Readout,
    Snapshots,
    layout_of,
)
from .budget import Budget
from .cross_validation import CrossValidation
from .equation_runs import EquationRuns
from .learned import LearnedSearch, can_learn, is_cyclic, learned_model, learned_of_equation
from .of_decoders import is_met, most_accurate, reduced
from .of_equation import EquationSearch
from .of_fields import joined, parted
from .of_frames import DynamicsSearch
from .recorded import recorded
from .shapes import add_shapes, morphed, readout_on_reference

# Dynamics are tried on runs of so many frames, with this share of the budget. They must lower the
# error of interpolation to this share.
_FRAMES_FOR_DYNAMICS, _DYNAMICS_SHARE, _DYNAMICS_GAIN = 30, 0.1, 0.5
# Things travel if so many modes miss them; and a basis of more than so many is slow.
_FEW_MODES, _MANY_MODES = 12, 30
# Of the budget, for a learned rate and its runs: of work, and of the clock.
_LEARNING_SHARE = {False: 4.0, True: 0.6}


def of_equation(
    runs: EquationRuns,
    tolerance: float,
    budget: Budget,
    decoder: str,
    seed: int,
    device: str | None,
) -> Model:
    """An equation's projection, or a learned rate on a few latents if a basis needs many modes."""
    search = EquationSearch(runs, tolerance, budget, seed)
    if decoder != "auto" or not can_learn(runs.form, runs.all) or search.least_rank <= _MANY_MODES:
        return search.model()
    # A cycle or a control loop goes on after the runs' end, where only a projection can follow.
    goes_on = runs.form.inputs or any(map(is_cyclic, runs.all))
    projected = search.model() if goes_on else None
    if projected and is_met(projected):
        return projected
    learned, share = None, budget.share(_LEARNING_SHARE[budget.is_timed])
    if runs.mismatch <= tolerance / 2:
        learned = learned_of_equation(runs, tolerance, share, seed, device)
    if learned and is_met(learned):
        return learned
    return most_accurate(projected or search.model(), learned)


def of_runs(
    runs: list[Snapshots],
    outputs: Mapping[str, ArrayLike] | None,
    tolerance: float,
    budget: Budget,
    decoder: str,
    seed: int,
    device: str | None,
) -> Model:
    first = runs[0]
    if first.fields and outputs:
        raise InputError("outputs are sums of one field, but the runs have several.")
    readout = Readout.of(outputs, first.points, first.components) if outputs else None
    if any(run.fields or run.inputs for run in runs):
        checks.choice(
            "for runs with inputs or several fields, decoder", decoder, ("auto", "linear")
        )
        return _of_fields_or_inputs(runs, readout, tolerance, budget, seed)
    if moved := morphed(runs, budget):
        checks.choice("for runs of unlike shapes, decoder", decoder, ("auto", "linear"))
        model = reduced(CrossValidation(moved.runs, tolerance, budget, seed, device), "linear")
        add_shapes(model, moved, runs)
        model.readout = readout and readout_on_reference(readout, moved)
        return model
    cv = CrossValidation(runs, tolerance, budget, seed, device)
    stepping = _better_dynamics(cv, runs, readout) if decoder == "auto" else None
    if stepping and is_met(stepping):
        return stepping
    model = reduced(cv, decoder)
    model.readout = readout
    return most_accurate(model, stepping)


def _of_fields_or_inputs(
    runs: list[Snapshots], readout: Readout | None, tolerance: float, budget: Budget, seed: int
) -> Model:
    if len(runs[0].fields or ()) < 2 or not runs[0].parameters or any(run.inputs for run in runs):
        return DynamicsSearch(runs, readout, tolerance, budget).model()
    cv = CrossValidation(joined(runs), tolerance, budget, seed)
    stepping = _better_dynamics(cv, runs, None)
    if stepping and is_met(stepping):
        return stepping
    return most_accurate(parted(reduced(cv, "linear"), runs), stepping)


def _better_dynamics(
    cv: CrossValidation, runs: list[Snapshots], readout: Readout | None
) -> Model | None:
    """Dynamics fitted to the frames, if interpolation misses the tolerance and they do better."""
    predictor = cv.predictor
    if cv.simulates or not predictor or predictor.doubt or len(runs) < 3:
        return None
    if any(
        run.problem or run.times[0] or len(run.times) < _FRAMES_FOR_DYNAMICS or run.frames.streams
        for run in cv.given
    ):
        return None
    if (rival := max(cv.interpolation_errors(cv.folds))) <= cv.tolerance:
        return None
    model = DynamicsSearch(runs, readout, cv.tolerance, cv.budget.share(_DYNAMICS_SHARE)).model()
    assert model.validation
    is_good = is_met(model) and model.latent_dim <= _MANY_MODES
    if not is_good and cv.projection_error(_FEW_MODES) > cv.tolerance:
        form, recordings = recorded(runs, readout)
        search = LearnedSearch(form, recordings, cv.tolerance, cv.budget.share(0.5))
        if found := search.radial(min(model.validation.error, _DYNAMICS_GAIN * rival)):
            layout = None if runs[0].fields else layout_of(runs[0])
            learned = learned_model(form, recordings, found, cv.tolerance, layout)
            goes_on = is_met(model) and any(map(is_cyclic, recordings))
            model = learned if is_met(learned) and not goes_on else most_accurate(model, learned)
    assert model.validation
    model.validation.baselines["interpolation"] = rival
    return model if model.validation.error < _DYNAMICS_GAIN * rival else None

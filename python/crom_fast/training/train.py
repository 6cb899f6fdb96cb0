"""The call that fits a decoder, and the checks of its arguments."""

import math
import time
from collections.abc import Iterable

from ..base import NO_MOTION, DeviceError, InputError, PathLike, checks, one_blas_thread
from ..data import Model, Snapshots, Wholes, checked_runs, form_of, wholes
from ..decoders import ACTIVATIONS
from .assessment import assessed_model
from .data import TrainingData
from .pod import Pod

# What `train` takes where it is given nothing.
_DEFAULT_SECONDS, _DEFAULT_DEPTH, _SEPARABLE_WIDTH = 60.0, 5, 64
# A field is detailed if the square of its wavenumber is above this.
_DETAILED, _PLAIN_WIDTH, _DETAILED_WIDTH = 400, 48, 128
# Iterations a second, and the share by which fitting slopes too makes one dearer.
_PLAIN_RATE, _SEPARABLE_RATE, _SLOPE_COST = 650.0, 250.0, 0.2
# These are trained with the network. All others come from a chart.
_TRAINED_LATENTS = ("learned", "encoder")

DECODERS = ("neural", "linear", "separable")
RECIPES = ("fast", "paper")
LATENTS = (
    "auto",
    "principal",
    "modes",
    "time",
    "length",
    "spiral",
    "parameters",
    "plain",
    "learned",
    "encoder",
)


def train(
    runs: Snapshots | Iterable[Snapshots],
    latent_dim: int = 4,
    max_seconds: float | None = None,
    seed: int = 0,
    *,
    decoder: str = "neural",
    iterations: int | None = None,
    width: int | None = None,
    depth: int = _DEFAULT_DEPTH,
    activation: str | None = None,
    recipe: str = "fast",
    latents: str | None = None,
    reach: float = 0,
    slope_length: float | None = None,
    device: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    distributed: bool = True,
) -> Model:
    """Fit a decoder to the runs, which may lie on different grids, meshes or point sets.

    Every tenth frame is held out, and `model.fit` reports the error on both parts.

    `decoder="linear"` is a mean and `latent_dim` POD modes on the finest run's points. It takes a
    few passes over the frames, and no PyTorch. All that follows is for `decoder="neural"`.

    `decoder="separable"` is a network of x for up to 32 modes, times one of q for their
    coefficients. `width`, `depth` and `activation` shape the first, and its latents are a chart.

    Training ends after `max_seconds` or `iterations`, or after a minute if neither is given. With
    `iterations` alone, the same seed gives the same model.

    `recipe="paper"` is the paper's encoder, initialisation and stepped Adam. `latents` is one of
    "auto", "principal", "modes", "time", "length", "spiral", "parameters", "plain", "learned" and
    "encoder". With a `checkpoint` path, the same call resumes after Ctrl-C or a kill. The progress
    bar shows on a terminal, unless `progress` is set.

    With `reach`, the field also learns to go on linearly for that many standard deviations around
    its principal latents. With `slope_length`, the error's slope counts too, like the error that it
    builds up over that share of the domain's radius; a body that swings freely gets 0.5.

    Under `torchrun`, the processes share each batch, and all return the same model. Give each the
    same arguments, or else pass `distributed=False`.

    By default a neural field has 5 sine layers of width 48, and is trained by SOAP (Vyas et al.,
    2024). A step costs about width². More latents than are needed let a run wander where the
    network has seen no data. Each frame's q is fixed beforehand, as `latents` says:

    - "principal": its leading POD coefficients. It suits diffusion, but not what travels.
    - "time", "parameters": its time, and then how its run differs from the mean run, or that run's
      parameters. They suit transport and driven motion. "plain" takes both as they are.
    - "length": the distance that the field has covered, in place of time, for a start from rest.
    - "modes": POD coefficients that are no polynomial of the earlier ones, for free swinging.
    - "spiral": the phase as an angle, for runs that settle on a cycle.
    - "learned": trained with the network. "encoder": the paper's, for runs on one mesh.
    - "auto": for a body, "time", "length" or "modes", by whether grips move it, obstacles stop it
      or it swings; otherwise the better of "principal" and "time" after a short training.

    Components whose spreads differ tenfold are scaled apart, or a hundredfold if they could be a
    vector. A linear decoder lives on the finest run's points, and is interpolated between them by
    local cubics. A separable field of one `Solid` also learns from runs of the equation on 48 POD
    modes, between the given materials.
    """
    began = time.perf_counter()
    joined = wholes(checked_runs(runs))
    listed = joined.runs
    latent_dim = checks.integer("latent_dim", latent_dim, 1, 1024)
    field_size = min(len(run.points) * run.components for run in listed)
    if latent_dim > field_size:
        raise InputError(f"latent_dim is {latent_dim}, but a frame has only {field_size} values.")
    seconds = _DEFAULT_SECONDS if iterations is None else math.inf
    if max_seconds is not None:
        seconds = checks.number("max_seconds", max_seconds, above=0)
    steps = math.inf if iterations is None else checks.integer("iterations", iterations, 1)
    seed = checks.integer("seed", seed, 0)
    if checks.choice("decoder", decoder, DECODERS) == "linear":
        given = width, depth != _DEFAULT_DEPTH, activation, recipe != "fast", latents, reach
        if any((*given, slope_length)):
            raise InputError(
                "width, depth, activation, recipe, latents, reach and slope_length shape a neural "
                "field, so decoder='linear' takes none of them."
            )
        if device is not None and str(device) != "cpu":
            raise DeviceError("the GPU has no kernel to train a linear decoder. Use device='cpu'.")
        return _by_part(_linear(TrainingData(listed), latent_dim, seed), joined)
    paper = checks.choice("recipe", recipe, RECIPES) == "paper"
    source = checks.choice("latents", latents or ("encoder" if paper else "auto"), LATENTS)
    reach, separable = checks.number("reach", reach, least=0), decoder == "separable"
    source, slope_length = _latents_and_slopes(
        listed, source, reach, slope_length, paper, separable
    )
    fixed, usual_activation = source not in _TRAINED_LATENTS, "elu" if paper else "sine"
    width = _SEPARABLE_WIDTH if separable and width is None else width

    from .loop import Budget
    from .neural import fit
    from .recipes import Plan

    data = TrainingData(listed)
    plan = Plan(
        recipe=recipe,
        latents="fixed" if fixed else source,
        chart={"learned": "auto", "encoder": "principal"}.get(source, source),
        latent_dim=latent_dim,
        width=default_width(data) if width is None else checks.integer("width", width, 1, 4096),
        depth=checks.integer("depth", depth, 1, 64),
        activation=checks.choice("activation", activation or usual_activation, ACTIVATIONS),
        seed=seed,
        reach=reach,
        slope_length=checks.number("slope_length", slope_length, least=0),
    )
    with one_blas_thread():
        budget = Budget(seconds, steps)
        model = fit(plan, data, budget, began, device, checkpoint, progress, distributed, separable)
    return _by_part(model, joined)


def _latents_and_slopes(
    runs: list[Snapshots],
    source: str,
    reach: float,
    slope_length: float | None,
    paper: bool,
    separable: bool,
) -> tuple[str, float]:
    """The source of the latents and the `slope_length` that go with the other choices."""
    if reach and source not in ("auto", "principal"):
        raise InputError(f"reach needs principal latents, but these are {source!r}.")
    fixed = source not in _TRAINED_LATENTS
    if separable:
        if paper or not fixed or reach or slope_length:
            raise InputError(
                "decoder='separable' takes its latents from a chart, and has no recipe, reach or "
                "slope_length."
            )
        # A body's own charts are made for the plain network, and rehearsals need a clock.
        moving = (form_of(run) for run in runs if len(run.times) > 1)
        is_body = any(form and form.traits.latents and not form.operators for form in moving)
        return "time" if source == "auto" and is_body else source, 0
    if slope_length is None:
        usual = [run.problem.traits.slope_length for run in runs if run.problem]
        slope_length = fixed * max(usual, default=0)
    if slope_length and not fixed:
        raise InputError(f"slope_length needs latents from a chart, but these are {source!r}.")
    return "principal" if reach else source, slope_length


def default_width(data: TrainingData) -> int:
    """Wider for a field with much detail, such as a picture."""
    is_detailed = data.space_dim > 1 and data.wavenumber**2 > _DETAILED
    return _DETAILED_WIDTH if is_detailed else _PLAIN_WIDTH


def iterations_per_second(data: TrainingData, decoder: str) -> float:
    """The nominal speed of a default training on two recent cores. It depends on sizes alone."""
    if decoder == "separable":
        return _SEPARABLE_RATE
    rate = _PLAIN_RATE * (_PLAIN_WIDTH / default_width(data)) ** 1.5
    has_slopes = any(run.problem and run.problem.traits.slope_length for run in data.runs)
    return float(rate / (1 + has_slopes * _SLOPE_COST))


def _by_part(model: Model, joined: Wholes) -> Model:
    """The model with one array of latents for each run as it was given."""
    if len(joined.places) == len(joined.runs):
        return model
    paths = joined.split(model.latents)
    parted = Model(model.field, paths, None, model.fit, model.settings, model.encoder)
    parted.predictor, parted.origin = model.predictor, model.origin
    return parted


def _linear(data: TrainingData, latent_dim: int, seed: int) -> Model:
    field, latents = Pod(data.runs, latent_dim, ~data.held_out, seed=seed).decoder()
    if not latents.any():
        raise InputError(NO_MOTION)
    record = {"decoder": "linear", "latent_dim": latent_dim, "seed": seed}
    return assessed_model(field, latents, data, record)

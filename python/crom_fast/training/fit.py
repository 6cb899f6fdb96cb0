"""A whole training, from checked arguments to a model."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cache

import numpy as np
import torch

from .._checks import Floats
from .._progress import progress_bar
from ..errors import InputError
from ..field import NeuralField
from ..io.files import PathLike
from ..model import Model, evenly_drawn
from .charts import CHARTS
from .checkpoint import Checkpoint
from .data import TrainingData
from .features import frame_features
from .loop import Budget, Trainer
from .pilots import choose_chart
from .recipes import Plan, build_trainer
from .team import assembled, local_gpu

_JUDGED_FRAMES = 64
_MISS_MARGIN = 3
_SMALLEST_MISS_LIMIT = 0.05


def fit(
    plan: Plan,
    data: TrainingData,
    budget: Budget,
    began: float,
    device_name: object,
    checkpoint_path: PathLike | None,
    progress: bool | None,
    distributed: bool,
) -> Model:
    device, fingerprint = _device(device_name), f"{plan} {data.fingerprint()}"
    with (
        assembled(distributed, device) as team,
        torch_settings(),
        progress_bar("training", team.leads and progress) as show,
    ):
        team.require_same(f"{fingerprint} {budget}")
        checkpoint = None
        if checkpoint_path is not None and team.leads:
            checkpoint = Checkpoint(checkpoint_path, fingerprint)
        saved = team.leaders(checkpoint.read() if checkpoint else None)
        if saved:
            plan = replace(plan, chart=saved.chart)
        plan, chart = team.leaders(_charted(plan, data, budget, device))
        trainer = build_trainer(plan, data, chart, device)
        trainer.team = team
        if saved:
            trainer.restore(saved.tensors)
        # Setting up comes out of the time, but never more than half of it.
        left = max(budget.seconds - (time.perf_counter() - began), budget.seconds / 2)
        budget = replace(budget, seconds=team.leaders(left))
        blocks = (
            checkpoint.guard(trainer, budget, plan.chart) if checkpoint else trainer.blocks(budget)
        )
        for done, error in blocks:
            show(done, f"error {error:.2%}")
        model = _finish(plan, data, trainer)
    if checkpoint:
        checkpoint.path.unlink(missing_ok=True)
    return model


def _charted(
    plan: Plan, data: TrainingData, budget: Budget, device: torch.device
) -> tuple[Plan, Floats]:
    features = frame_features(data)
    charts = cache(lambda name: CHARTS[name](data, features, plan.latent_dim))
    if plan.chart == "auto":
        plan = replace(plan, chart=choose_chart(plan, data, features, charts, budget, device))
    return plan, charts(plan.chart)


def _device(name: object) -> torch.device:
    if name in (None, "cuda") and torch.cuda.is_available():
        return torch.device("cuda", local_gpu())
    try:
        device = torch.device(str(name or "cpu"))
        torch.zeros(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"PyTorch cannot use the device {name!r} ({cause}). Try 'cpu'.") from error
    return device


@contextmanager
def torch_settings() -> Iterator[None]:
    """The kernels bring their own threads, and PyTorch's would spin against them."""
    threads, dtype = torch.get_num_threads(), torch.get_default_dtype()
    torch.set_num_threads(1)
    torch.set_default_dtype(torch.float32)
    try:
        with torch.enable_grad(), torch.random.fork_rng(devices=[]):
            yield
    finally:
        torch.set_num_threads(threads)
        torch.set_default_dtype(dtype)


def _finish(plan: Plan, data: TrainingData, trainer: Trainer) -> Model:
    field, latents = trainer.decoder.to_field(data), trainer.latents.per_frame()
    errors = {"training": _relative_error(field, latents, data, held_out=False)}
    if data.held_out.any():
        errors["validation"] = _relative_error(field, latents, data, held_out=True)
    settings = {
        "training": {**asdict(plan), "iterations": trainer.iteration},
        "miss_limit": _miss_limit(field, latents, data),
    }
    return Model(field, data.split(latents), None, errors, settings, trainer.latents.encoder())


def _miss_limit(field: NeuralField, latents: Floats, data: TrainingData) -> float:
    """The root mean square by which a new initial state may be missed without a warning."""
    worst = 0.0
    for run, probes, start in zip(data.runs, data.probes, data.starts, strict=False):
        missed = field(run.points[probes], latents[start]) - run._at(0, probes)
        worst = max(worst, float(np.sqrt(np.square(missed, dtype=np.float64).sum(axis=1).mean())))
    return max(_MISS_MARGIN * worst, _SMALLEST_MISS_LIMIT * data.scale)


def _relative_error(
    field: NeuralField, latents: Floats, data: TrainingData, held_out: bool
) -> float:
    frames = np.flatnonzero(data.held_out == held_out)
    missed = size = 0.0
    for frame in frames[evenly_drawn(len(frames), _JUDGED_FRAMES)]:
        run = data.owners[frame]
        truth = data.frame(frame)[data.probes[run]].astype(np.float64)
        decoded = field(data.runs[run].points[data.probes[run]], latents[frame])
        missed, size = missed + np.square(decoded - truth).sum(), size + np.square(truth).sum()
    return float(np.sqrt(missed / (size or 1)))

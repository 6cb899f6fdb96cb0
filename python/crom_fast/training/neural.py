"""A whole training of a neural field, from checked arguments to a model."""

import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, replace
from functools import cache

import torch

from ..base import Floats, InputError, PathLike, progress_bar
from ..data import Model
from .assessment import assessed_model
from .charts import CHARTS
from .checkpoint import Checkpoint
from .data import TrainingData
from .devices import training_device
from .distributed import joined
from .features import frame_features
from .loop import Budget
from .pilots import choose_chart
from .recipes import Plan, build_trainer
from .separable import SeparableFit

_threads_before: list[int] = []
_threads_lock = threading.Lock()


def fit(
    plan: Plan,
    data: TrainingData,
    budget: Budget,
    began: float,
    device_name: object,
    checkpoint_path: PathLike | None,
    progress: bool | None,
    distributed: bool,
    separable: bool = False,
) -> Model:
    device = training_device(device_name)
    fingerprint = f"{plan} {data.fingerprint()}" + " separable" * separable
    with (
        joined(distributed, device) as processes,
        torch_settings(),
        _within_memory(plan),
        progress_bar("training", processes.leads and progress) as show,
    ):
        processes.require_same(f"{fingerprint} {budget}")
        checkpoint = None
        if checkpoint_path is not None and processes.leads:
            checkpoint = Checkpoint(checkpoint_path, fingerprint)
        saved = processes.broadcast(checkpoint.read() if checkpoint else None)
        if saved:
            plan = replace(plan, chart=saved.chart)
        plan, chart = processes.broadcast(_charted(plan, data, budget, device))
        parts = SeparableFit(plan, data, chart, device) if separable else None
        trainer = parts.trainer if parts else build_trainer(plan, data, chart, device)
        trainer.processes = processes
        if saved:
            trainer.restore(saved.tensors)
        # Setting up comes out of the time, but never more than half of it.
        left = max(budget.seconds - (time.perf_counter() - began), budget.seconds / 2)
        whole = replace(budget, seconds=processes.broadcast(left))
        budget = replace(whole, seconds=whole.seconds * (parts.share if parts else 1))
        blocks = (
            checkpoint.guard(trainer, budget, plan.chart) if checkpoint else trainer.blocks(budget)
        )
        for done, error in blocks:
            show(done, f"error {error:.2%}")
        record = {**asdict(plan), "iterations": trainer.iteration}
        if parts:
            field = processes.broadcast(parts.field(whole))
            model = assessed_model(field, parts.latents, data, record | {"decoder": "separable"})
        else:
            plain, latents = trainer.network.to_field(data, data.scale, data.mean), trainer.latents
            model = assessed_model(plain, latents.per_frame(), data, record, latents.encoder())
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


@contextmanager
def _within_memory(plan: Plan) -> Iterator[None]:
    try:
        yield
    except (MemoryError, RuntimeError) as error:  # PyTorch has no class for it on the CPU
        if isinstance(error, RuntimeError) and not re.search(
            "allocate|of memory|bad_alloc", str(error)
        ):
            raise
        raise InputError(
            f"a network of width {plan.width} and depth {plan.depth} needs more memory than there "
            "is. Make it smaller."
        ) from error


@contextmanager
def torch_settings() -> Iterator[None]:
    """Leaves the caller's modes outside. PyTorch's threads would spin against the kernels' own."""
    with _threads_lock:
        _threads_before.append(torch.get_num_threads())
        torch.set_num_threads(1)
    try:
        with (
            torch.inference_mode(False),
            torch.enable_grad(),
            torch.autocast("cpu", enabled=False),
            torch.autocast("cuda", enabled=False) if torch.cuda.is_available() else nullcontext(),
            torch.random.fork_rng(devices=[]),
        ):
            yield
    finally:
        with _threads_lock:  # of trainings that overlap, the last restores what the first found
            torch.set_num_threads(_threads_before[0])
            _threads_before.pop()

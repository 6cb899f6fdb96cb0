"""The processes that `torchrun` started, which share one training."""

import atexit
import gc
import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import torch
import torch.distributed as dist
from torch import nn

from ..base import ClusterError, InputError, resources, runtime

_T = TypeVar("_T")


@dataclass(frozen=True)
class Processes:
    """The processes of one training. By default, this one alone."""

    rank: int = 0
    size: int = 1
    group: Any = None

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def broadcast(self, value: _T) -> _T:
        """The first process's value, for all that depends on a clock, a disk or on rounding."""
        box = [value]
        if self.size > 1:
            dist.broadcast_object_list(box, group=self.group)
        return box[0]

    def mean(self, value: float) -> float:
        if self.size == 1:
            return value
        total = torch.tensor([value], dtype=torch.float64)
        dist.all_reduce(total, group=self.group)
        return float(total) / self.size

    def require_same(self, what: str) -> None:
        if self.mean(float(self.broadcast(what) != what)):
            raise InputError(
                "the processes were given different runs or settings. Give each the same, or pass "
                "distributed=False to train a model in each."
            )

    def sharing(self, module: nn.Module) -> nn.Module:
        """The module, with its gradients averaged over the processes."""
        if self.size == 1:
            return module
        return nn.parallel.DistributedDataParallel(module, process_group=self.group)


@lru_cache(1)
def _gloo_group(world: Any) -> Any:
    """Gloo takes tensors on any device. NCCL takes none on the CPU, nor two processes on one GPU.

    The networks are too small to gain from it. A group's own name may be "undefined".
    """
    return world if dist.get_backend() == "gloo" else dist.new_group(backend="gloo")


@contextmanager
def joined(distributed: bool, device: torch.device) -> Iterator[Processes]:
    """Joins the caller's process group, or else starts the one that `torchrun` describes."""
    started = distributed and dist.is_available() and dist.is_initialized()
    launched = distributed and "RANK" in os.environ and int(os.environ.get("WORLD_SIZE", 1)) > 1
    if not (started or launched):
        yield Processes()
        return
    if device.type == "cuda":
        torch.cuda.set_device(device)
    if not started:
        _start()
    share = max(resources.cores() // int(os.environ.get("LOCAL_WORLD_SIZE", 1)), 1)
    with runtime.threads(min(runtime.get_num_threads(), share)):
        yield Processes(dist.get_rank(), dist.get_world_size(), _gloo_group(dist.group.WORLD))


def _start() -> None:
    # Imported later, as PyTorch would, its default arguments would hold the group for ever.
    importlib.import_module("torch.distributed.nn")
    try:
        dist.init_process_group("gloo")
    except (RuntimeError, ValueError) as error:
        raise ClusterError(
            f"the processes cannot reach each other ({error}). Start them with torchrun."
        ) from error
    # A second group at the same address can hang, so this one serves later trainings too.
    atexit.register(lambda: dist.is_initialized() and dist.destroy_process_group())


@atexit.register
def _release_groups() -> None:
    """Gloo's threads end only with the last reference to their group. One that outlives the
    interpreter aborts the process, if it still has a tensor to free."""
    if _gloo_group.cache_info().currsize:
        _gloo_group.cache_clear()
        gc.collect()

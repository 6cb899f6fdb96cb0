"""The processes that `torchrun` started, which share one training."""

import atexit
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import torch
import torch.distributed as dist
from torch import nn

from ..base import ClusterError, InputError, runtime

_T = TypeVar("_T")


@dataclass(frozen=True)
class Processes:
    """By default, one process on its own."""

    rank: int = 0
    size: int = 1

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def broadcast(self, value: _T) -> _T:
        """The first process's value, for all that depends on a clock, a disk or on rounding."""
        box = [value]
        if self.size > 1:
            dist.broadcast_object_list(box)
        return box[0]

    def mean(self, value: float) -> float:
        if self.size == 1:
            return value
        total = torch.tensor([value], dtype=torch.float64, device=_messenger())
        dist.all_reduce(total)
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
        return nn.parallel.DistributedDataParallel(module)


def _messenger() -> str:
    return "cuda" if dist.get_backend() == "nccl" else "cpu"


def local_gpu() -> int:
    if "LOCAL_RANK" in os.environ:
        return int(os.environ["LOCAL_RANK"]) % torch.cuda.device_count()
    return torch.cuda.current_device()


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
        _start("nccl" if device.type == "cuda" else "gloo")
    with runtime.threads(
        max(runtime.get_num_threads() // int(os.environ.get("LOCAL_WORLD_SIZE", 1)), 1)
    ):
        yield Processes(dist.get_rank(), dist.get_world_size())


def _start(backend: str) -> None:
    try:
        dist.init_process_group(backend)
    except (RuntimeError, ValueError) as error:
        raise ClusterError(
            f"the processes cannot reach each other ({error}). Start them with torchrun."
        ) from error
    # A second group at the same address can hang, so this one serves later trainings too.
    atexit.register(lambda: dist.is_initialized() and dist.destroy_process_group())

"""The device that a training runs on."""

import os
import warnings
from typing import TYPE_CHECKING

from ..base import InputError

if TYPE_CHECKING:
    import torch


def training_device(name: object) -> "torch.device":
    """The named device, or with None a GPU if one works, which not all that PyTorch lists do."""
    import torch

    if name is None:
        name = usable_or_cpu("cuda") if torch.cuda.is_available() else "cpu"
    try:
        return _tried(str(name))
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"PyTorch cannot use the device {name!r} ({cause}).") from error


def usable_or_cpu(name: str) -> str:
    """Our own kernels may well run on a GPU that PyTorch was not built for."""
    try:
        return name if name == "cpu" else str(training_device(name))
    except InputError as error:
        warnings.warn(f"{error} So the CPU trains.", stacklevel=3)
        return "cpu"


def _tried(name: str) -> "torch.device":
    import torch

    device = torch.device(name)
    if name == "cuda" and torch.cuda.is_available():
        rank = os.environ.get("LOCAL_RANK")
        number = int(rank) % torch.cuda.device_count() if rank else torch.cuda.current_device()
        device = torch.device("cuda", number)
    ones = torch.ones((2, 2), device=device)
    (ones @ ones).sin().sum().item()
    return device

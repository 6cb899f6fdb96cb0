"""The device that a training runs on."""

import os
import warnings

import torch

from ..base import InputError


def training_device(name: object) -> torch.device:
    """With no name, a GPU if one works. PyTorch lists also those that it has no kernels for."""
    if name is None and not torch.cuda.is_available():
        return torch.device("cpu")
    try:
        return _tried("cuda" if name is None else str(name))
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).strip().partition("\n")[0]
        if name is not None:
            raise InputError(
                f"PyTorch cannot use the device {name!r} ({cause}). Try 'cpu'."
            ) from error
        warnings.warn(f"PyTorch cannot use the GPU ({cause}), so the CPU trains.", stacklevel=4)
        return torch.device("cpu")


def _tried(name: str) -> torch.device:
    device = torch.device(name)
    if name == "cuda" and torch.cuda.is_available():
        rank = os.environ.get("LOCAL_RANK")
        number = int(rank) % torch.cuda.device_count() if rank else torch.cuda.current_device()
        device = torch.device("cuda", number)
    ones = torch.ones((2, 2), device=device)
    (ones @ ones).sin().sum().item()
    return device

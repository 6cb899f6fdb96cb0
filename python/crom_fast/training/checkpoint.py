"""A training's state on disk, so that Ctrl-C or a kill loses only seconds."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import safetensors
import safetensors.torch
from torch import Tensor

from ..base import FormatError, PathLike, checks
from ..io.files import reading
from ..io.writing import write_bytes
from .loop import Budget, Trainer

# In seconds: as much as a kill can lose.
_SAVE_INTERVAL = 5.0


class Saved(NamedTuple):
    chart: str
    tensors: dict[str, Tensor]


class Checkpoint:
    """A training's file. `fingerprint` names the data and settings; one with another is kept."""

    def __init__(self, path: PathLike, fingerprint: str) -> None:
        self.path, self.fingerprint = checks.path(path), fingerprint

    def read(self) -> Saved | None:
        if not self.path.exists():
            return None
        with (
            reading(self.path, "checkpoint") as source,
            safetensors.safe_open(source, "pt") as file,
        ):
            metadata = file.metadata() or {}
            if metadata.get("fingerprint") != self.fingerprint:
                raise FormatError(
                    f"{source} is not a checkpoint of this training: its runs or settings differ. "
                    "Delete it, or name another file."
                )
            # These tensors map the file, and Windows cannot replace it while they live.
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
            return Saved(metadata["chart"], tensors)

    def guard(self, trainer: Trainer, budget: Budget, chart: str) -> Iterator[tuple[float, float]]:
        """`trainer.blocks`, saved every few seconds and on the way out of an interrupt."""
        state, saved_at = trainer.state(), -float("inf")
        try:
            for report in trainer.blocks(budget):
                state = trainer.state()  # an interrupt may strike halfway through a step
                if time.monotonic() - saved_at > _SAVE_INTERVAL:
                    self._write(state, chart)
                    saved_at = time.monotonic()
                yield report
        except (KeyboardInterrupt, GeneratorExit):
            self._write(state, chart)
            raise

    def _write(self, state: dict[str, Tensor], chart: str) -> None:
        metadata = {"fingerprint": self.fingerprint, "chart": chart}
        write_bytes(self.path, safetensors.torch.save(state, metadata))

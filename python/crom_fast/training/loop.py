"""The training loop, which can stop and resume between any two blocks of iterations."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn

from ..base import DivergenceError
from .distributed import Processes
from .latents import Batch, Latents
from .network import Network
from .soap import Soap

# Iterations between two reports, at which a training can be resumed.
_BLOCK = 32


@dataclass(frozen=True)
class Budget:
    """Training ends at the first of these limits. Either may be infinite."""

    seconds: float
    iterations: float

    def spent(self, seconds: float, iterations: int) -> float:
        return min(max(seconds / self.seconds, iterations / self.iterations), 1.0)

    def share(self, fraction: float) -> Self:
        return type(self)(self.seconds * fraction, max(self.iterations * fraction, 1))


class _Loss(nn.Module):
    """Holds all that is trained, as DistributedDataParallel needs."""

    def __init__(self, network: Network, latents: Latents) -> None:
        super().__init__()
        # Not the modules themselves, whose constant buffers it would send at every step.
        self.trained = nn.ParameterList([*network.parameters(), *latents.parameters()])
        self.squared_error = network.squared_error

    def forward(self, batch: Batch) -> Tensor:
        return self.squared_error(*batch)


class Trainer:
    """A network with its optimizers. `rate(iteration, progress)` scales their learning rates."""

    def __init__(
        self,
        network: Network,
        latents: Latents,
        optimizers: list[Soap | torch.optim.Adam],
        rate: Callable[[int, float], float],
        batch_size: int,
        seed: int,
    ) -> None:
        self.network, self.latents, self.optimizers = network, latents, optimizers
        self.rate, self.batch_size, self.seed = rate, batch_size, seed
        self.groups = [(g, g["lr"]) for optimizer in optimizers for g in optimizer.param_groups]
        self.iteration, self.seconds = 0, 0.0
        self.processes = Processes()

    def blocks(self, budget: Budget) -> Iterator[tuple[float, float]]:
        """Trains, and yields the progress and the root mean square error after each block."""
        processes = self.processes
        loss_of = processes.sharing(_Loss(self.network, self.latents)).forward
        began = time.perf_counter() - self.seconds
        progress = budget.spent(self.seconds, self.iteration) if self.iteration else 0.0
        while progress < 1:
            # Seeding each block by its number makes a resumed training draw the same rows.
            rng = np.random.default_rng([self.seed, self.iteration, processes.rank])
            losses = []
            for batch in self.latents.batches(rng, _BLOCK, self._rows_here):
                loss = loss_of(batch)
                self._step(loss, progress)
                losses.append(loss.detach())
                self.seconds = time.perf_counter() - began
                if math.isfinite(budget.seconds):  # all must take the same steps, and end together
                    self.seconds = processes.mean(self.seconds)
                progress = budget.spent(self.seconds, self.iteration)
                if progress >= 1:
                    break
            yield progress, self._checked_error(losses)

    @property
    def _rows_here(self) -> int:
        """This process's share of a batch, in the whole groups that pairs and encoders need."""
        return 16 * -(-self.batch_size // (16 * self.processes.size))

    def _step(self, loss: Tensor, progress: float) -> None:
        self.iteration += 1
        torch.autograd.backward(loss)
        for group, first_rate in self.groups:
            group["lr"] = first_rate * self.rate(self.iteration, progress)
        for optimizer in self.optimizers:
            optimizer.step()
            optimizer.zero_grad()

    def _checked_error(self, losses: list[Tensor]) -> float:
        loss = self.processes.mean(float(torch.stack(losses).mean()))
        error = math.sqrt(loss / self.latents.data.components)
        if not math.isfinite(error):
            raise DivergenceError(
                f"training diverged by iteration {self.iteration}. Check the snapshots for "
                "outliers, or try another seed."
            )
        return error

    def _named_parameters(self) -> Iterator[tuple[str, Tensor, dict[str, Tensor]]]:
        """Each parameter with its optimizer's state."""
        for number, optimizer in enumerate(self.optimizers):
            for index, parameter in enumerate(optimizer.param_groups[0]["params"]):
                yield f"{number}.{index}", parameter, optimizer.state[parameter]

    def state(self) -> dict[str, Tensor]:
        """A copy of all that training has changed."""
        tensors = {"clock": torch.tensor([self.iteration, self.seconds], dtype=torch.float64)}
        for name, parameter, moments in self._named_parameters():
            tensors[name] = parameter
            tensors.update({f"{name}/{key}": moment for key, moment in moments.items()})
        return {name: t.detach().to("cpu", copy=True).contiguous() for name, t in tensors.items()}

    @torch.no_grad()
    def restore(self, tensors: Mapping[str, Tensor]) -> None:
        self.iteration, self.seconds = int(tensors["clock"][0]), float(tensors["clock"][1])
        for name, parameter, moments in self._named_parameters():
            parameter.copy_(tensors[name])
            for path, moment in tensors.items():
                owner, _, key = path.partition("/")
                if owner == name and key:
                    device = "cpu" if key == "step" else parameter.device
                    moments[key] = moment.to(device, copy=True)

"""SOAP: Adam in the eigenbasis of Shampoo's preconditioner (Vyas et al., arXiv:2409.11321)."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

# Adam's two decay rates.
_MOMENTUM = 0.95
_VARIANCE_MEMORY = 0.99
# Iterations between two updates of the preconditioner's eigenvectors.
_REFRESH_INTERVAL = 20


class Soap:
    """The optimizer, for matrices or stacks of them, which share each operation's overhead.

    It has the parts of `torch.optim.Optimizer` that the loop uses, without the cost of its hooks.
    """

    def __init__(self, parameters: Iterable[Tensor], lr: float) -> None:
        self.parameters = [parameter for parameter in parameters if parameter.numel()]
        self.param_groups: list[dict[str, Any]] = [{"params": self.parameters, "lr": lr}]
        self.state: dict[Tensor, dict[str, Tensor]] = {p: {} for p in self.parameters}

    @torch.no_grad()
    def step(self) -> None:
        for parameter, state in self.state.items():
            assert parameter.grad is not None
            _update(parameter, parameter.grad, state, self.param_groups[0]["lr"])

    def zero_grad(self) -> None:
        for parameter in self.parameters:
            parameter.grad = None


def _update(parameter: Tensor, gradient: Tensor, state: dict[str, Tensor], rate: float) -> None:
    if not state:
        state.update(mean=torch.zeros_like(gradient), variance=torch.zeros_like(gradient))
        state.update(
            rows=gradient @ gradient.mT, columns=gradient.mT @ gradient, step=torch.tensor(0)
        )
    count = int(state["step"].add_(1))
    if count % 2 == 0 or count < 10 * _REFRESH_INTERVAL:  # these change slowly
        state["rows"].lerp_(gradient @ gradient.mT, 1 - _VARIANCE_MEMORY)
        state["columns"].lerp_(gradient.mT @ gradient, 1 - _VARIANCE_MEMORY)
    if count % _REFRESH_INTERVAL == 0 or count < _REFRESH_INTERVAL:
        _refresh_bases(state)
    left, right = state["left"], state["right"]
    rotated = left.mT @ gradient @ right
    state["mean"].lerp_(rotated, 1 - _MOMENTUM)
    state["variance"].lerp_(rotated.square_(), 1 - _VARIANCE_MEMORY)
    direction = state["mean"] / state["variance"].sqrt().add_(1e-12)
    unbiased = (1 - _VARIANCE_MEMORY**count) ** 0.5 / (1 - _MOMENTUM**count)
    parameter.add_(left @ direction @ right.mT, alpha=-rate * unbiased)


def _refresh_bases(state: dict[str, Tensor]) -> None:
    """One power iteration on each side. Both moments live in the basis, and are carried over."""
    for side, moments in (("left", "rows"), ("right", "columns")):
        if side not in state:
            state[side] = _eigenvectors(state[moments])
            continue
        old = state[side]
        images = state[moments] @ old
        order = (old * images).sum(-2, keepdim=True).argsort(-1, descending=True)
        state[side] = torch.linalg.qr(images.gather(-1, order.expand_as(images)))[0].contiguous()
        change = old.mT @ state[side]
        for name, mix in (("mean", change), ("variance", change.square())):
            state[name] = mix.mT @ state[name] if side == "left" else state[name] @ mix


def _eigenvectors(matrices: Tensor) -> Tensor:
    vectors: Tensor = torch.linalg.eigh(matrices.cpu().double())[1]
    return vectors.flip(-1).to(matrices).contiguous()

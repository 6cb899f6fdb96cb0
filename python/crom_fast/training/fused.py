"""The native forward and backward pass, as a PyTorch function."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor

from ..base import core
from ..decoders import ACTIVATIONS

ACTIVATE: dict[str, Callable[[Tensor], Tensor]] = {
    "sine": torch.sin,
    "elu": torch.nn.functional.elu,
}


def forward(layers: Sequence[Tensor], activation: str, inputs: Tensor) -> Tensor:
    """The network in plain PyTorch. A layer is (out, in + 1), with its bias last."""
    activate = ACTIVATE[activation]
    for number, layer in enumerate(layers):
        inputs = activate(inputs) if number else inputs
        inputs = torch.addmm(layer[:, -1], inputs, layer[:, :-1].T)
    return inputs


def squared_error(
    layers: Sequence[Tensor],
    activation: str,
    inputs: Tensor,
    targets: Tensor,
    weights: Tensor,
    couplings: Tensor | None = None,
) -> Tensor:
    """The sum over rows of weight · |network(input) - target|².

    Rows 2 i and 2 i + 1 add couplings[i] times the square of the difference of their errors.
    """
    if inputs.device.type == "cpu" and inputs.dtype == torch.float32:
        fused: Any = _FusedSquaredError
        loss: Tensor = fused.apply(activation, inputs, targets, weights, couplings, *layers)
        return loss
    errors = forward(layers, activation, inputs) - targets
    loss = errors.square().sum(1) @ weights
    if couplings is None:
        return loss
    return loss + (errors[::2] - errors[1::2]).square().sum(1) @ couplings


class _FusedSquaredError(torch.autograd.Function):
    """Finds the gradients with the loss, while the activations are still in the cache."""

    @staticmethod
    def forward(
        ctx: Any,
        activation: str,
        inputs: Tensor,
        targets: Tensor,
        weights: Tensor,
        couplings: Tensor | None,
        *layers: Tensor,
    ) -> Tensor:
        ctx.gradients = [torch.empty(layer.shape, dtype=torch.float32) for layer in layers]
        ctx.by_input = inputs.new_empty(inputs.shape) if inputs.requires_grad else None
        loss = core.fit_gradients(
            [layer.detach().contiguous().numpy() for layer in layers],
            ACTIVATIONS[activation],
            inputs.detach().numpy(),
            targets.numpy(),
            weights.numpy(),
            [gradient.numpy() for gradient in ctx.gradients],
            None if ctx.by_input is None else ctx.by_input.numpy(),
            None if couplings is None else couplings.numpy(),
        )
        return torch.tensor(loss, dtype=torch.float32)

    @staticmethod
    def backward(ctx: Any, *by_loss: Tensor) -> tuple[Tensor | None, ...]:
        (factor,) = by_loss
        by_input = None if ctx.by_input is None else ctx.by_input * factor
        return None, by_input, None, None, None, *(gradient * factor for gradient in ctx.gradients)

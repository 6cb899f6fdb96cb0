"""Decoders as PyTorch modules. Only `Decoder.to_torch` imports this file."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import torch
from torch import Tensor, nn

from ..base import Floats, InputError


class _Field(Protocol):
    space_dim: int
    latent_dim: int
    components: int

    def evaluate(self, x: Any, q: Any, dx: bool = False, dq: bool = False) -> Any: ...


class FieldModule(nn.Module):
    """module(x, q) is (..., N, d), for points x (N, m) and latent vectors q (..., r).

    It has the wider of their types. By default it calls the decoder, for first derivatives only.
    """

    def __init__(self, field: _Field) -> None:
        super().__init__()
        self._field = field

    def forward(self, x: Any, q: Any) -> Tensor:
        x, q, m, r = _tensor(x), _tensor(q), self._field.space_dim, self._field.latent_dim
        x = x[:, None] if x.ndim == m == 1 else x
        if x.ndim != 2 or x.shape[1] != m or q.shape[-1:] != (r,):
            raise InputError(
                f"x must have shape (N, {m}) and q (..., {r}), but they have {tuple(x.shape)} and "
                f"{tuple(q.shape)}."
            )
        kind = torch.promote_types(torch.promote_types(x.dtype, q.dtype), torch.float32)
        return self.values(
            x.to(q.device if x.is_cpu else x.device, kind),
            q.to(x.device if q.is_cpu else q.device, kind),
        )

    def values(self, x: Tensor, q: Tensor) -> Tensor:
        frames = [_Native.apply(x, latent, self._field) for latent in q.reshape(-1, q.shape[-1])]  # type: ignore[no-untyped-call]
        return torch.stack(frames).reshape(*q.shape[:-1], *frames[0].shape)


def _tensor(array: Any) -> Tensor:
    return array if isinstance(array, Tensor) else torch.tensor(np.array(array))


def _host(tensor: Tensor) -> Floats:
    return np.asarray(tensor.detach().cpu().numpy())


class _Native(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, x: Tensor, q: Tensor, field: _Field) -> Tensor:
        found = field.evaluate(_host(x), _host(q), *context.needs_input_grad[:2])
        value, *slopes = (
            output if output is None else _tensor(output).to(x) for output in found[:3]
        )
        context.save_for_backward(*slopes)
        assert value is not None
        return value

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, Tensor | None, None]:
        if torch.is_grad_enabled():  # they would be zero, in silence
            raise InputError("this decoder has no second derivatives, so omit create_graph.")
        dx, dq = context.saved_tensors
        by_x = None if dx is None else torch.einsum("nd,ndm->nm", gradients[0], dx)
        return by_x, None if dq is None else torch.einsum("nd,ndr->r", gradients[0], dq), None


class LinearModule(FieldModule):
    """A linear field, whose modes between the points come from the decoder's interpolation."""

    _field: Any
    _latest: tuple[Floats, Tensor] | None = None

    def values(self, x: Tensor, q: Tensor) -> Tensor:
        if x.requires_grad:
            return super().values(x, q)
        points, latest = _host(x), self._latest
        if latest is None or not np.array_equal(latest[0], points):
            with torch.inference_mode(False):
                columns = _tensor(self._field.columns(points.astype(float))).to(x)
            latest = self._latest = points.copy(), columns
        return _combined(latest[1].to(x), q)


def _combined(columns: Tensor, coefficients: Tensor) -> Tensor:
    return torch.einsum("ndk,...k->...nd", columns[..., :-1], coefficients) + columns[..., -1]


class _Perceptron(nn.Module):
    """A multilayer perceptron, whose weights are frozen until `requires_grad_()` is called."""

    def __init__(
        self, weights: Sequence[Floats], biases: Sequence[Floats], activation: str
    ) -> None:
        super().__init__()
        self.weights, self.biases = (
            nn.ParameterList(map(_tensor, arrays)) for arrays in (weights, biases)
        )
        self.activation = activation
        self.requires_grad_(False)

    def forward(self, inputs: Tensor) -> Tensor:
        activate = torch.sin if self.activation == "sine" else nn.functional.elu
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            inputs = activate(inputs) if layer else inputs
            inputs = nn.functional.linear(inputs, weight.to(inputs), bias.to(inputs))
        return inputs


class NeuralModule(FieldModule):
    def __init__(self, field: Any) -> None:
        super().__init__(field)
        self.network = _Perceptron(field.weights, field.biases, field.activation)

    def values(self, x: Tensor, q: Tensor) -> Tensor:
        rows = (*q.shape[:-1], len(x), -1)
        found: Tensor = self.network(torch.cat([x.expand(rows), q[..., None, :].expand(rows)], -1))
        return found


class SeparableModule(FieldModule):
    def __init__(self, field: Any) -> None:
        super().__init__(field)
        self.modes = NeuralModule(field.modes)
        self.coefficients = _Perceptron(field.weights, field.biases, "sine")

    def values(self, x: Tensor, q: Tensor) -> Tensor:
        columns = self.modes(x, x.new_zeros(1)).unflatten(1, (self._field.components, -1))
        return _combined(columns, self.coefficients(q))

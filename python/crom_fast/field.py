"""The neural field g(x, q) and its derivatives."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core, _cuda
from ._checks import Floats
from .errors import InputError, InputTypeError

ACTIVATIONS = {"elu": _core.Activation.elu, "sine": _core.Activation.sine}
_OVERFLOW = "the network overflowed 32-bit floats. Check the scale of x and q."


class FieldValues(NamedTuple):
    """A field at N points. A derivative that was not asked for is None."""

    value: Floats
    """(N, d)"""
    dx: Floats | None = None
    """(N, d, m)"""
    dq: Floats | None = None
    """(N, d, r)"""
    laplacian: Floats | None = None
    """(N, d)"""
    hessian: Floats | None = None
    """(N, d, m, m)"""


class Field:
    """What the solvers ask of a map g(x, q), be it the neural field or one of its rivals."""

    space_dim: int
    latent_dim: int
    components: int
    activation: str
    weights: tuple[Floats, ...]
    biases: tuple[Floats, ...]
    _network: _core.Field
    device = "cpu"
    _on_gpu: _core.DeviceNetwork | None = None
    _differentiable_in_space = True

    def to(self, device: str) -> Self:
        """The same field on "cpu", "cuda" or a GPU such as "cuda:1"."""
        if str(device) == self.device:
            return self
        moved = copy.copy(self)
        moved._move_to(device)
        return moved

    def _move_to(self, device: str) -> None:
        self.device, self._on_gpu = _cuda.checked_device(device), None
        if self.device != "cpu" and not isinstance(self._network, _core.Network):
            raise InputError("only a neural field runs on a GPU. Use device='cpu'.")
        if self.device != "cpu":
            self._on_gpu = _core.DeviceNetwork(_cuda.gpu_number(self.device), self._network)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def _places(self, points: Floats) -> Floats:
        """The points as the native field names them."""
        return points

    @property
    def _work_per_point(self) -> int:
        return self._parameter_count

    @property
    def _parameter_count(self) -> int:
        return sum(array.size for array in (*self.weights, *self.biases))

    def __call__(self, x: ArrayLike, q: ArrayLike) -> Floats:
        """The values at the points x, shaped (N, d)."""
        return self.evaluate(x, q).value

    def evaluate(
        self,
        x: ArrayLike,
        q: ArrayLike,
        dx: bool = False,
        dq: bool = False,
        laplacian: bool = False,
        hessian: bool = False,
    ) -> FieldValues:
        """The values at the points x, with the analytic derivatives that are asked for."""
        if self._on_gpu:
            return FieldValues(*self._queued(x, "q", q, (), (dx, dq, laplacian, hessian)))
        points = _checks.coordinates("x", x, self.space_dim, None)
        latent = _checks.floats("q", q, (self.latent_dim,))
        if dx or laplacian or hessian:
            self._require_space_derivatives()
        outputs = self._network.evaluate(
            self._places(points), latent, bool(dx), bool(dq), bool(laplacian), bool(hessian)
        )
        for output in outputs:
            if output is not None:
                _require_no_overflow(output)
        return FieldValues(*outputs)

    def decode(self, x: ArrayLike, latents: ArrayLike, out: Floats | None = None) -> Floats:
        """The values for each of T latent vectors, shaped (T, N, d), written to `out` if given."""
        if self._on_gpu:
            frames: Floats = self._queued(x, "latents", latents, ("T",), (False,) * 4, out)[0]
            return frames
        points = _checks.coordinates("x", x, self.space_dim, None)
        frames = _checks.floats("latents", latents, ("T", self.latent_dim))
        shape = (len(frames), len(points), self.components)
        out = _checks.output(out, shape)
        self._network.decode(self._places(points), frames, out)
        _require_no_overflow(out)
        return out

    def _queued(
        self,
        x: ArrayLike,
        name: str,
        q: ArrayLike,
        frames: _checks.Shape,
        derivatives: tuple[bool, ...],
        out: Floats | None = None,
    ) -> list[Any]:
        """The value and the derivatives from the GPU, in the order of `FieldValues`."""
        assert self._on_gpu is not None
        m, r, call = self.space_dim, self.latent_dim, _cuda.Call(self.device, x, q, out)
        points, latents = call.read("x", x, ("N", m)), call.read(name, q, (*frames, r))
        shape = (*latents.shape[:-1], points.shape[0], self.components)
        results = [call.write(shape, out)]
        for wanted, axes in zip(derivatives, ((m,), (r,), (), (m, m)), strict=True):
            results.append(call.write((*shape, *axes)) if wanted else (None, 0))
        sizes = points.shape[0], latents.shape[0] if frames else 1
        addresses = [address for _, address in results]
        self._on_gpu.evaluate(call.stream, *sizes, points.native, latents.native, addresses)
        if not call.finish():
            raise InputError(_OVERFLOW)
        return [array for array, _ in results]

    def project(
        self, x: ArrayLike, values: ArrayLike, q0: ArrayLike, weights: ArrayLike | None = None
    ) -> Floats:
        """The q that minimises the weighted |g(x, q) - values|², by Gauss-Newton from q0."""
        points = _checks.coordinates("x", x, self.space_dim)
        target = _checks.coordinates("values", values, self.components, np.float32)
        _checks.require_shape("values", target, (len(points), self.components))
        point_weights = _checks.point_weights("weights", weights, len(points))
        start = _checks.floats("q0", q0, (self.latent_dim,))
        self._require_enough_points("points", int(np.count_nonzero(point_weights)))
        q = self._fit(points, target, point_weights / point_weights.max(), start, 1e-6)
        _require_no_overflow(q)
        return q

    def _fit(
        self, points: Floats, values: Floats, weights: Floats, start: Floats, tolerance: float
    ) -> Floats:
        return (self._on_gpu or self._network).project(
            self._places(points), values, weights, start, tolerance
        )

    def _require_space_derivatives(self) -> None:
        if not self._differentiable_in_space:
            raise InputError(
                "this field is known only at its own points, so it has no derivatives in space. "
                "Use numerical gradients, or a neural field."
            )

    def _require_enough_points(self, what: str, count: int) -> None:
        if count * self.components < self.latent_dim:
            raise InputError(
                f"too few {what}: {count} of them give {count * self.components} equations for "
                f"{self.latent_dim} latent dimensions. "
                f"Use at least {-(-self.latent_dim // self.components)}, and better many more."
            )


class NeuralField(Field):
    """A multilayer perceptron g(x, q) of a point x and a latent vector q.

    The first layer's input is [x, q], weights are shaped (out, in), and the last layer is linear.
    `activation` is "elu", or "sine" for plain sin(z). With `device="cuda"` it runs on the GPU,
    and takes and gives PyTorch's and CuPy's arrays there without a copy.
    """

    def __init__(
        self,
        weights: Iterable[ArrayLike],
        biases: Iterable[ArrayLike],
        space_dim: int = 3,
        activation: str = "elu",
        device: str = "cpu",
    ) -> None:
        self.space_dim = _checks.integer("space_dim", space_dim, 1)
        self.activation = _checks.choice("activation", activation, ACTIVATIONS)
        self.weights, self.biases = _checked_layers(weights, biases)
        self.latent_dim = self.weights[0].shape[1] - self.space_dim
        self.components = self.weights[-1].shape[0]
        if self.latent_dim < 1:
            raise InputError(
                f"weights[0] has {self.weights[0].shape[1]} columns, which leaves none for q after "
                f"space_dim = {self.space_dim}. The first layer's input is [x, q]."
            )
        # Measuring x from where the first layer is centred keeps 32 bits enough for a body that
        # lies far from the origin.
        space_weights = self.weights[0][:, : self.space_dim].astype(np.float64)
        origin = np.linalg.lstsq(space_weights, -self.biases[0], rcond=1e-6)[0]
        centred = [self.biases[0] + space_weights @ origin, *self.biases[1:]]
        self._network = _core.Network(self.weights, centred, origin, ACTIVATIONS[self.activation])
        self._move_to(device)

    def __reduce__(self) -> tuple[Any, ...]:
        return NeuralField, (
            self.weights,
            self.biases,
            self.space_dim,
            self.activation,
            self.device,
        )

    def __repr__(self) -> str:
        widths = [len(bias) for bias in self.biases[:-1]]
        return (
            f"NeuralField(space_dim={self.space_dim}, latent_dim={self.latent_dim}, "
            f"components={self.components}, widths={widths}, activation={self.activation!r})"
        )


def _require_no_overflow(output: Floats) -> None:
    if not _core.all_finite(output):
        raise InputError(_OVERFLOW)


def _checked_layers(
    weights: Iterable[ArrayLike], biases: Iterable[ArrayLike]
) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
    if not isinstance(weights, Iterable) or not isinstance(biases, Iterable):
        raise InputTypeError("weights and biases must be lists, with one array for each layer.")
    weights, biases = list(weights), list(biases)
    if not weights or len(weights) != len(biases):
        raise InputError(
            f"each layer needs one weight matrix and one bias, "
            f"but there are {len(weights)} weights and {len(biases)} biases."
        )
    matrices: list[Floats] = []
    vectors: list[Floats] = []
    for layer, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
        inputs: int | str = len(matrices[-1]) if matrices else "in"
        matrix = _checks.floats(f"weights[{layer}]", weight, ("out", inputs), np.float32)
        if not matrix.size:
            raise InputError(f"weights[{layer}] is empty, with shape {matrix.shape}.")
        matrices.append(_checks.frozen(matrix))
        vectors.append(_checks.frozen(_checks.floats(f"biases[{layer}]", bias, (len(matrix),))))
    return tuple(matrices), tuple(vectors)

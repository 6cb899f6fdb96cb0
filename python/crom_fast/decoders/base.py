"""What every decoder offers, given that it can be bound to some points."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from ..base import (
    ArrayLike,
    DeviceError,
    Floats,
    InputError,
    Shape,
    Table,
    checks,
    core,
    cuda,
    is_overridden,
)

SPACE_DERIVATIVES = ("dx", "laplacian", "hessian")
OVERFLOW = "the decoder overflowed 32-bit floats. Check the scale of x and q."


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


Bound = Callable[[Floats], FieldValues] | core.RestrictedDecoder


class Decoder(ABC):
    """A map g(x, q) from points and a latent vector to a field. A new one needs only `bind`."""

    space_dim: int
    latent_dim: int
    components: int
    device = "cpu"
    is_linear = False
    size = 0
    """How many numbers it keeps."""
    multiply_adds = 10_000
    """Roughly, for one point's value. It decides which searches for samples are affordable."""
    on_gpu: core.DeviceNetwork | None = None

    @abstractmethod
    def bind(self, points: Floats, needs: tuple[str, ...]) -> Bound:
        """A function from q to the `FieldValues` at the points (N, m), with `dq` and the
        derivatives in space that `needs` names. Whatever q does not change is best done here."""

    def restrict(self, points: ArrayLike, needs: Iterable[str] = ()) -> "RestrictedDecoder":
        """g as a function of q alone, which is as cheap as it can be for these points.

        `needs` names the derivatives in space that it must give: "dx", "laplacian", "hessian".
        """
        names = [needs] if isinstance(needs, str) else needs
        wanted = tuple(checks.choice("needs", name, SPACE_DERIVATIVES) for name in names)
        kept = checks.coordinates("points", points, self.space_dim).copy()
        return RestrictedDecoder(self, kept, wanted)

    def _table(self, points: Floats, needs: tuple[str, ...]) -> Table | None:
        """The arrays from which the runtime evaluates it at these points, if it has a kernel."""
        return None

    def to(self, device: str) -> Self:
        """The same field on "cpu", "cuda" or a GPU such as "cuda:1"."""
        if cuda.checked_device(device) != "cpu":
            raise DeviceError(f"the GPU has no kernel for a {type(self).__name__}. Use 'cpu'.")
        return self

    def to_torch(self) -> Any:
        """A PyTorch module for autograd: `module(x, q)` is (..., N, d), for q shaped (..., r)."""
        from .torch_modules import FieldModule

        return FieldModule(self)

    def __call__(self, x: ArrayLike, q: ArrayLike) -> Floats:
        """The values at the points x, shaped (N, d)."""
        return self.evaluate(x, q).value

    @property
    def levelled(self) -> tuple["Decoder", Floats | None]:
        """The field less a large constant (d,), and that. Or itself, and None."""
        return self, None

    def evaluate(
        self,
        x: ArrayLike,
        q: ArrayLike,
        dx: bool = False,
        dq: bool = False,
        laplacian: bool = False,
        hessian: bool = False,
    ) -> FieldValues:
        """The values at the points x, with the derivatives that are asked for."""
        if self.on_gpu:
            return FieldValues(*self._queued(x, "q", q, (), (dx, dq, laplacian, hessian)))
        needs = ("dx",) * bool(dx) + ("laplacian",) * bool(laplacian) + ("hessian",) * bool(hessian)
        points = checks.coordinates("x", x, self.space_dim, None)
        return RestrictedDecoder(self, points, needs).evaluate(q, dq)

    def decode(self, x: ArrayLike, latents: ArrayLike, out: Floats | None = None) -> Floats:
        """The values for each of T latent vectors, shaped (T, N, d), written to `out` if given."""
        if self.on_gpu:
            frames: Floats = self._queued(x, "latents", latents, ("T",), (False,) * 4, out)[0]
            return frames
        points = checks.coordinates("x", x, self.space_dim, None)
        return RestrictedDecoder(self, points).decode(latents, out)

    def project(
        self, x: ArrayLike, values: ArrayLike, q0: ArrayLike, weights: ArrayLike | None = None
    ) -> Floats:
        """The q that minimises the weighted |g(x, q) - values|², by Gauss-Newton from q0."""
        points = checks.coordinates("x", x, self.space_dim)
        shares = checks.point_weights("weights", weights, len(points))
        self.require_enough("points", int(np.count_nonzero(shares)))
        return RestrictedDecoder(self, points).project(values, q0, shares / shares.max())

    def _queued(
        self,
        x: ArrayLike,
        name: str,
        q: ArrayLike,
        frames: Shape,
        derivatives: tuple[bool, ...],
        out: Floats | None = None,
    ) -> list[Any]:
        """The value and the derivatives from the GPU, in the order of `FieldValues`."""
        assert self.on_gpu is not None
        m, r, call = self.space_dim, self.latent_dim, cuda.Call(self.device, x, q, out)
        points, latents = call.read("x", x, ("N", m)), call.read(name, q, (*frames, r))
        shape = (*latents.shape[:-1], points.shape[0], self.components)
        results = [call.write(shape, out)]
        for wanted, axes in zip(derivatives, ((m,), (r,), (), (m, m)), strict=True):
            results.append(call.write((*shape, *axes)) if wanted else (None, 0))
        sizes = points.shape[0], latents.shape[0] if frames else 1
        addresses = [address for _, address in results]
        self.on_gpu.evaluate(call.stream, *sizes, points.native, latents.native, addresses)
        if not call.finish():
            raise InputError(OVERFLOW)
        return [array for array, _ in results]

    def require_enough(self, what: str, count: int) -> None:
        if count * self.components < self.latent_dim:
            raise InputError(
                f"too few {what}: {count} of them give {count * self.components} equations for "
                f"{self.latent_dim} latent dimensions. "
                f"Use at least {-(-self.latent_dim // self.components)}, and better many more."
            )

    def require_field(self, what: str, space_dim: int, components: int) -> None:
        if (space_dim, components) != (self.space_dim, self.components):
            raise InputError(
                f"the model has {self.space_dim} space dimensions and {self.components} "
                f"components, but {what} has {space_dim} and {components}. "
                "Train on runs of this kind."
            )


class RestrictedDecoder:
    """A decoder at fixed `points`, from `Decoder.restrict`. Calling it with q gives (N, d)."""

    def __init__(self, decoder: Decoder, points: Floats, needs: tuple[str, ...] = ()) -> None:
        self.decoder, self.points, self.needs = decoder, points, needs
        bound = decoder.bind(points, needs)
        self.native = _called_back(decoder, len(points), bound) if callable(bound) else bound

    def __call__(self, q: ArrayLike) -> Floats:
        return self.evaluate(q).value

    def evaluate(self, q: ArrayLike, dq: bool = False) -> FieldValues:
        """The field at q, with the derivatives in space that it was restricted for."""
        latent, needs = checks.floats("q", q, (self.decoder.latent_dim,)), self.needs
        outputs = self.native.evaluate(
            latent, "dx" in needs, bool(dq), "laplacian" in needs, "hessian" in needs
        )
        for output in outputs:
            if output is not None:
                _finite(output)
        return FieldValues(*outputs)

    def decode(self, latents: ArrayLike, out: Floats | None = None) -> Floats:
        frames = checks.floats("latents", latents, ("T", self.decoder.latent_dim))
        out = checks.output(out, (len(frames), len(self.points), self.decoder.components))
        if not self.native.decode(frames, out):
            raise InputError(OVERFLOW)
        return out

    def project(
        self,
        values: ArrayLike,
        q0: ArrayLike,
        weights: ArrayLike | None = None,
        tolerance: float = 1e-6,
    ) -> Floats:
        """The q that fits `values` best, by Gauss-Newton from q0.

        `tolerance` is on the last correction, relative to the whole way from q0.
        """
        decoder, count = self.decoder, len(self.points)
        target = checks.field_values("values", values, count, decoder.components, np.float32)
        start = checks.floats("q0", q0, (decoder.latent_dim,))
        fit = target, checks.point_weights("weights", weights, count), start, tolerance
        gpu = decoder.on_gpu
        return _finite(gpu.project(self.points, *fit) if gpu else self.native.project(*fit))


def decoder_table(field: Decoder, points: Floats, needs: tuple[str, ...] = ()) -> Table:
    """The decoder at fixed points as the runtime takes it: its arrays, or else a callback."""
    table = None if is_overridden(field, "bind") else field._table(points, needs)
    return table or Table(decoder=field.restrict(points, needs).native)


def _finite(output: Floats) -> Floats:
    if not core.all_finite(output):
        raise InputError(OVERFLOW)
    return output


def _called_back(decoder: Decoder, count: int, function: Any) -> core.RestrictedDecoder:
    m, r, d = decoder.space_dim, decoder.latent_dim, decoder.components
    kind, axes = type(decoder).__name__, {"dx": (m,), "dq": (r,), "hessian": (m, m)}

    def evaluate(q: Floats, names: list[str]) -> dict[str, Floats]:
        u, outputs = checks.instance(f"the result of a {kind}", function(q), FieldValues), {}
        for name in names:
            if (output := getattr(u, name, None)) is None:
                what = {"mixed": "derivative of dq in space, as a weak form needs"}.get(name, name)
                raise InputError(f"a {kind} gives no {what}. Use numerical gradients, or add it.")
            shape = (count, d, *axes.get(name, ()))
            outputs[name] = checks.unchecked_floats(f"a {kind}'s {name}", output, shape, np.float32)
        return outputs

    return core.python_decoder(count, m, r, d, evaluate)

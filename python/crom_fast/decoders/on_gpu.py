"""A modal decoder on a GPU, where it decodes many frames as one matrix product."""

from typing import Any, Protocol

import numpy as np

from ..base import ArrayLike, DeviceError, Floats, InputError, checks, core, cuda
from .base import OVERFLOW, Bound, Decoder


class _Modal(Protocol):
    space_dim: int
    components: int
    latent_dim: int
    size: int

    def columns(self, points: Floats) -> Floats: ...
    def coefficients(self, latents: Floats) -> Floats: ...
    def to(self, device: str) -> Any: ...


class ModesOnGpu(Decoder):
    """The host finds the modes, once for each set of points, and the few coefficients."""

    def __init__(self, field: _Modal, device: str) -> None:
        self._field, self.device = field, device
        self.space_dim, self.components = field.space_dim, field.components
        self.latent_dim, self.size = field.latent_dim, field.size
        self._latest: tuple[Floats, core.DeviceBasis] | None = None

    def bind(self, points: Floats, needs: tuple[str, ...]) -> Bound:
        raise DeviceError(
            f"the GPU only decodes a {type(self._field).__name__}, and has no kernel for its "
            "derivatives or steps. Use device='cpu' for those."
        )

    def to(self, device: str) -> Any:
        return self._field.to(device)

    def to_torch(self) -> Any:
        return self.to("cpu").to_torch().to(self.device)

    def __call__(self, x: ArrayLike, q: ArrayLike) -> Floats:
        return np.asarray(self.decode(x, checks.floats("q", q, (self.latent_dim,))[None])[0])

    def decode(self, x: ArrayLike, latents: ArrayLike, out: Floats | None = None) -> Floats:
        if cuda.is_on_gpu(x) or cuda.is_on_gpu(latents):
            raise InputError(
                "this decoder needs x and the latents on the host. Only out may be on the GPU."
            )
        points = checks.coordinates("x", x, self.space_dim)
        frames = checks.floats("latents", latents, ("T", self.latent_dim))
        factors = np.column_stack([self._field.coefficients(frames), np.ones(len(frames))])
        call = cuda.Call(self.device, out)
        with np.errstate(over="ignore"):
            read = call.read("the coefficients", factors.astype(np.float32), factors.shape)
        result, address = call.write((len(frames), len(points), self.components), out)
        self._basis(points).multiply(call.stream, read.address, len(frames), address)
        if not call.finish():
            raise InputError(OVERFLOW)
        decoded: Floats = result
        return decoded

    def _basis(self, points: Floats) -> core.DeviceBasis:
        latest = self._latest
        if latest is None or not np.array_equal(latest[0], points):
            columns = self._field.columns(points)
            flat = columns.reshape(-1, columns.shape[-1]).T
            latest = self._latest = (
                points.copy(),
                core.DeviceBasis(cuda.gpu_number(self.device), flat),
            )
        return latest[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return ModesOnGpu, (self._field, self.device)

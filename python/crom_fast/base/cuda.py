"""Arrays on their way to and from the CUDA kernels. See docs/machines.md."""

import math
import re
import sys
from typing import Any, NamedTuple

import numpy as np

from . import checks, core
from .errors import DeviceError, InputError, InputTypeError

_DLPACK_CUDA = (2, 13)  # device and managed memory
# DLPack's number for CUDA's legacy default stream.
_DLPACK_DEFAULT_STREAM = 1


def checked_device(device: object) -> str:
    """ "cpu", or the name of a GPU that can be used."""
    name = str(device)  # a torch.device will do
    if not re.fullmatch(r"cpu|cuda(:\d{1,4})?", name):
        raise InputError(
            f"device must be 'cpu', 'cuda' or one such as 'cuda:1', but is {device!r}."
        )
    if name != "cpu" and gpu_number(name) >= (count := core.cuda_device_count()):
        raise DeviceError(f"there is no CUDA device {name!r}: this machine has {count}.")
    return name


def gpu_number(device: str) -> int:
    return int(device.partition(":")[2] or 0)


def is_on_gpu(array: Any) -> bool:
    return hasattr(array, "__dlpack_device__") and array.__dlpack_device__()[0] in _DLPACK_CUDA


class Located(NamedTuple):
    address: int
    doubles: bool
    shape: tuple[int, ...]

    @property
    def native(self) -> tuple[int, bool]:
        return self.address, self.doubles


class Call:
    """The arrays of one call of a CUDA kernel.

    If an argument is on the GPU, the work is queued on the current stream of that argument's
    library, and the results are its arrays. Else they are NumPy's.
    """

    def __init__(self, device: str, *arguments: Any) -> None:
        self.number = gpu_number(device)
        self._like = next(filter(is_on_gpu, arguments), None)
        self.stream = 0 if self._like is None else _current_stream(self._like)
        self._borrowed: list[object] = []
        self._downloads: list[tuple[core.DeviceMemory, Any]] = []

    def read(self, name: str, value: Any, shape: checks.Shape) -> Located:
        """An argument's place on the GPU. For the shape (N, 1), (N,) will do."""
        if is_on_gpu(value):
            located = self._borrow(name, value.detach() if hasattr(value, "detach") else value)
        else:
            located = self._upload(checks.floats(name, value, None, None))
        if len(located.shape) == 1 and shape == ("N", 1):
            located = located._replace(shape=(*located.shape, 1))
        checks.require_shape(name, np.broadcast_to(0, located.shape), shape)
        return located

    def _upload(self, array: checks.Floats) -> Located:
        memory = core.DeviceMemory(self.number, self.stream, array.nbytes)
        memory.upload(array)
        self._borrowed.append(memory)
        return Located(memory.address, array.itemsize == 8, array.shape)

    def _borrow(self, name: str, array: Any) -> Located:
        if (where := array.__dlpack_device__()[1]) != self.number:
            raise InputError(f"{name} is on GPU {where}, but the work is on GPU {self.number}.")
        with _current_device(array):  # both libraries export only from there
            capsule = array.__dlpack__(stream=self.stream or _DLPACK_DEFAULT_STREAM)
        self._borrowed.append(capsule)
        address, shape, bits, contiguous = core.describe_tensor(capsule)
        if bits not in (32, 64):
            raise InputTypeError(f"on the GPU, {name} must hold float32 or float64. Convert it.")
        if not contiguous:
            raise InputError(f"on the GPU, {name} must be contiguous in C order. Copy it.")
        return Located(address, bits == 64, tuple(shape))

    def write(self, shape: tuple[int, ...], out: Any = None) -> tuple[Any, int]:
        """An array of float32 for a result, and the address at which the kernel is to write."""
        if out is None and self._like is not None:
            out = _empty_like(self._like, shape)
        if is_on_gpu(out):
            located = self.read("out", out, shape)
            if located.doubles:
                raise InputError("out must be an array of float32.")
            return out, located.address
        memory = core.DeviceMemory(self.number, self.stream, 4 * math.prod(shape))
        out = checks.output(out, shape)
        self._downloads.append((memory, out))
        return out, memory.address

    def finish(self) -> bool:
        """Waits for the results on the host, if there are any. False if one is not finite."""
        for memory, array in self._downloads:
            memory.download(array)
        return all(core.all_finite(array) for _, array in self._downloads)


def _library(array: Any) -> Any:
    roots = [kind.__module__.partition(".")[0] for kind in type(array).__mro__]
    for name in ("torch", "cupy"):
        if name in roots:
            return sys.modules[name]
    raise InputTypeError(
        f"arrays on the GPU must be PyTorch's or CuPy's, but one is a {type(array).__name__}. "
        "Wrap it with torch.from_dlpack or cupy.from_dlpack, which copy nothing."
    )


def _current_device(array: Any) -> Any:
    library = _library(array)
    return library.cuda.device(array.device) if library.__name__ == "torch" else array.device


def _current_stream(array: Any) -> int:
    library = _library(array)
    if library.__name__ == "torch":
        return int(library.cuda.current_stream(array.device).cuda_stream)
    with array.device:
        return int(library.cuda.get_current_stream().ptr)


def _empty_like(array: Any, shape: tuple[int, ...]) -> Any:
    """A new array from the caller's allocator, which knows when a stream is done with it."""
    library = _library(array)
    try:
        if library.__name__ == "torch":
            return array.new_empty(shape, dtype=library.float32)
        with array.device:
            return library.empty(shape, library.float32)
    except (MemoryError, RuntimeError) as error:
        raise DeviceError(
            f"the GPU has no memory left for a result of shape {shape} ({error}). "
            "Ask for less at a time."
        ) from error

"""Pictures, as grey levels from 0 to 1."""

import numpy as np
from PIL import Image, ImageOps

from ....base import Floats, InputError, NDArray, PathLike, checks
from ....io.arrays import NpyArray
from ....io.files import reading
from ....io.limits import require_within

_LUMINANCE = (0.299, 0.587, 0.114)
_FEWEST_PIXELS, _MOST_PIXELS = 8, 150_000_000


def read_picture(path: PathLike) -> Floats:
    """(rows, columns) from a `.npy` array or any picture that Pillow reads."""
    with reading(path, "picture") as source:
        if source.suffix.lower() == ".npy":
            with source.open("rb") as stream:
                return _grey(NpyArray(source.name, stream, source.stat().st_size).whole())
        with Image.open(source) as picture:
            require_within(picture.width * picture.height, _MOST_PIXELS, "pixels")
            upright = ImageOps.exif_transpose(picture)
            if upright.mode.startswith("I"):  # 16 bits, which Pillow may widen to 32
                pixels = np.asarray(upright)
                fits = pixels.min() >= 0 and pixels.max() < 2**16
                return _grey(pixels.astype(np.uint16) if fits else pixels)
            return _grey(np.asarray(upright if upright.mode in "LF" else upright.convert("RGB")))


def _grey(pixels: NDArray[np.generic]) -> Floats:
    levels = checks.floats("the picture", pixels)
    if levels.ndim == 3 and levels.shape[2] in (1, 3, 4):
        levels = levels[..., 0] if levels.shape[2] == 1 else levels[..., :3] @ _LUMINANCE
    checks.require_shape("the picture", levels, ("rows", "columns"))
    if min(levels.shape) < _FEWEST_PIXELS:
        raise InputError(f"it has {levels.shape} pixels, but needs {_FEWEST_PIXELS} each way.")
    if pixels.dtype.kind == "u" and pixels.itemsize <= 2:
        return np.asarray(levels / 256**pixels.itemsize)
    if levels.min() < 0 or levels.max() > 1 + 1e-6:
        raise InputError(
            f"its values run from {levels.min():g} to {levels.max():g}. "
            "Scale them to [0, 1], or store them as uint8 or uint16."
        )
    return levels


def shrunk(picture: Floats, longest: int) -> Floats:
    """The picture with no side above `longest`."""
    if max(picture.shape) <= longest:
        return picture
    rows, columns = (max(round(n * longest / max(picture.shape)), 3) for n in picture.shape)
    small = Image.fromarray(picture.astype(np.float32)).resize(
        (columns, rows), Image.Resampling.LANCZOS
    )
    return np.clip(np.asarray(small, np.float64), 0, 1)

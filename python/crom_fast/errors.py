"""Every error and warning that the package raises on purpose."""

from .base.errors import (
    ClusterError,
    CromError,
    DeviceError,
    DivergenceError,
    DriftWarning,
    FileError,
    FormatError,
    InputError,
    InputIndexError,
    InputTypeError,
    MissingFileError,
)

__all__ = [
    "ClusterError",
    "CromError",
    "DeviceError",
    "DivergenceError",
    "DriftWarning",
    "FileError",
    "FormatError",
    "InputError",
    "InputIndexError",
    "InputTypeError",
    "MissingFileError",
]

"""Every error that the package raises on purpose. Each is also the usual built-in type."""

from collections.abc import Sequence
from typing import Any

NO_MOTION = (
    "the frames are all the same, so there is no motion to learn. Pass runs that change, or "
    "several steady results with their parameters."
)


class CromError(Exception):
    """The base of all errors. The message names the cause and the cure."""


class InputError(CromError, ValueError):
    """An argument has a value or a shape that cannot be used."""


class InputTypeError(InputError, TypeError):
    """An argument is the wrong kind of thing."""


class InputIndexError(InputError, IndexError):
    """An index is out of range."""


class SignalError(InputError):
    """A function of the time alone gives what cannot be used. No reduced run is to blame."""


class FileError(CromError, OSError):
    """A file cannot be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file does not exist."""


class FormatError(FileError, ValueError):
    """A file does not hold what it should."""


class DeviceError(CromError, RuntimeError):
    """A GPU cannot be used: there is no driver, no device, no memory left, or no kernel."""


class ClusterError(CromError, RuntimeError):
    """Other processes cannot be reached, or one of them died."""


class DivergenceError(CromError, RuntimeError):
    """A run or a training blew up.

    For a reduced run, `trajectory` holds the steps before, and `trajectories` a whole batch's.
    """

    def __init__(self, message: str, trajectory: Any = None, trajectories: Sequence[Any] = ()):
        super().__init__(message)
        self.trajectory, self.trajectories = trajectory, list(trajectories)


class DriftWarning(UserWarning):
    """A reduced run has left the range of its training runs, so it may be wrong."""

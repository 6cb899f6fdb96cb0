"""Errors, argument checks, progress, and the door to the native core."""

from numpy.typing import ArrayLike, NDArray

from . import checks, core, cuda, resources, runtime
from .arrays import STEP_SLACK, TINY, evenly_drawn, evenly_spaced, unknowns_of, with_ones
from .callbacks import is_overridden
from .checks import Floats, Indices, PathLike, Shape
from .errors import (
    NO_MOTION,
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
    SignalError,
)
from .memo import Memo, digest, same
from .pickling import DropsCache
from .progress import progress_bar
from .runtime import one_blas_thread, threaded
from .search import Policy, descend, search
from .sparse import (
    DEFINITE,
    LARGEST_FACTORISED,
    Sparse,
    definite_solver,
    factorised,
    is_diagonal,
    iterated,
    rough_solver,
)
from .table import HUGE, Table

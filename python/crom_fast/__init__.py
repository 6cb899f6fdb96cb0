"""Real-time PDE solvers from slow ones: continuous reduced-order models on native kernels.

The names listed here, and those in `crom_fast.problems`, are the supported interface.
"""

from importlib.metadata import version as _version

from . import problems
from .cases import Case, load_case
from .cluster import solve_all
from .errors import ClusterError, CromError, DeviceError, DivergenceError, DriftWarning
from .field import FieldValues, NeuralField
from .geometry.cloud import PointCloud
from .geometry.grid import Grid
from .geometry.mesh import TetMesh
from .materials import Corotated, NeoHookean, elastic_forces
from .model import Model, load
from .runtime import backends, get_backend, get_num_threads, set_backend, set_num_threads
from .samples import Samples
from .sampling import select_samples
from .simulator import Simulator
from .snapshots import Snapshots
from .training import train
from .trajectory import Trajectory

__version__ = _version("crom-fast")

__all__ = [
    "Case",
    "ClusterError",
    "Corotated",
    "CromError",
    "DeviceError",
    "DivergenceError",
    "DriftWarning",
    "FieldValues",
    "Grid",
    "Model",
    "NeoHookean",
    "NeuralField",
    "PointCloud",
    "Samples",
    "Simulator",
    "Snapshots",
    "TetMesh",
    "Trajectory",
    "backends",
    "elastic_forces",
    "get_backend",
    "get_num_threads",
    "load",
    "load_case",
    "problems",
    "select_samples",
    "set_backend",
    "set_num_threads",
    "solve_all",
    "train",
]

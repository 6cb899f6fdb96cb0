"""Real-time PDE solvers from slow ones: continuous reduced-order models on native kernels.

The names listed here, and those in `crom_fast.problems`, are the supported interface.
"""

from importlib.metadata import version as _version

from . import errors, problems
from . import export as _export
from .base import ClusterError, CromError, DeviceError, DivergenceError, DriftWarning
from .base.runtime import backends, get_backend, get_num_threads, set_backend, set_num_threads
from .data import Model, Samples, Snapshots, Trajectory, Validation, load
from .decoders import Decoder, FieldValues, LinearField, NeuralField
from .experiments import Case, load_case
from .geometry import Grid, PointCloud, TetMesh
from .hyperreduction import TrainingSet, select_samples
from .online import Simulator
from .problems import Corotated, Equation, NeoHookean, elastic_forces, explore
from .reduction import reduce, solve_all
from .steppers import Stepper
from .training import train

__version__ = _version("crom-fast")

__all__ = [
    "Case",
    "ClusterError",
    "Corotated",
    "CromError",
    "Decoder",
    "DeviceError",
    "DivergenceError",
    "DriftWarning",
    "Equation",
    "FieldValues",
    "Grid",
    "LinearField",
    "Model",
    "NeoHookean",
    "NeuralField",
    "PointCloud",
    "Samples",
    "Simulator",
    "Snapshots",
    "Stepper",
    "TetMesh",
    "TrainingSet",
    "Trajectory",
    "Validation",
    "backends",
    "elastic_forces",
    "errors",
    "explore",
    "get_backend",
    "get_num_threads",
    "load",
    "load_case",
    "problems",
    "reduce",
    "select_samples",
    "set_backend",
    "set_num_threads",
    "solve_all",
    "train",
]

"""What the stages hand to each other: runs, samples, models and trajectories."""

from .model import Model, load
from .problem import RunProblem, Traits
from .region import LatentRegion
from .samples import Calibration, Samples
from .snapshots import Snapshots, checked_runs
from .trajectory import Trajectory

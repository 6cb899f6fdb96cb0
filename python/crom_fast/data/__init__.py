"""What the stages hand to each other: runs, samples, models and trajectories."""

from .measure import Truth, component_units, relative_size, resampled
from .model import Model, load
from .parts import Wholes, wholes
from .predictor import Predictor, parameter_table
from .problem import RunProblem, Traits
from .region import LatentRegion
from .rules import ElementRule, FaceRule, Rule
from .samples import Calibration, Check, Defect, Samples, TermBasis
from .snapshots import Snapshots, checked_runs, detach, layout_of, snapshots_of, traits_of
from .trajectory import TRUSTED_ERROR, Judgement, Trajectory
from .validation import Validation

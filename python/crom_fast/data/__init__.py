"""What the stages hand to each other: runs, samples, reduced forms, models and trajectories."""

from .animation import animated
from .batch import Batch
from .domains import differing_domains
from .estimate import TRUSTED_ERROR, Scale, Verdict, trusted_error
from .estimator import Estimator, PendingVerdict, Sizes
from .fields import counted, side_by_side
from .in_time import resampled
from .interface import Interface
from .measure import (
    Truth,
    component_units,
    least_ranges,
    output_error,
    relative_error,
    relative_size,
    variations,
)
from .model import EXPORTERS, NO_FORM, Model, interface_of, load
from .parts import Wholes, wholes
from .place import Place
from .predictor import Predictor, parameter_table
from .ranges import outside_ranges
from .readout import Readout
from .recording import Recording
from .reduced import PROJECTIONS, ReducedForm, Standalone, Start
from .region import LatentRegion
from .rules import ElementRule, FaceRule, FloatingRule, LearnedRule
from .samples import Calibration, Check, Defect, ErrorBasis, Samples, TermBasis
from .shapes import on_its_shape
from .signals import SAME_TIME, require_known, signals_of, step_inputs
from .snapshots import (
    Snapshots,
    checked_runs,
    detach,
    form_of,
    layout_of,
    snapshots_of,
    traits_of,
    with_values,
)
from .solvable import Solvable, States, traced_form
from .stepping import run_cases
from .trajectory import Trajectory
from .validation import UNSEEN, Validation, headline, validation_of

"""Hyper-reduction: where a reduced run applies the PDE, and with what weights."""

from . import cubature, rules
from .calibration import with_limits
from .deim import TermSnapshots
from .reference import can_simulate
from .select import METHODS, select_samples
from .training_set import TrainingSet

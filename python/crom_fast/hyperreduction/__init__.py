"""Hyper-reduction: where a reduced run applies the PDE, and with what weights."""

from .select import METHODS, select_samples
from .training_set import TrainingSet

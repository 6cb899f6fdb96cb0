"""Reduced runs, and when to trust them."""

from .estimate import ErrorEstimator, Record
from .simulator import Simulator
from .solver import ReducedSolver, Steps, advance
from .trust import Limits

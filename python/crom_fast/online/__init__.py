"""Reduced runs, and when to trust them."""

from .setup import first_errors
from .simulator import Simulator
from .solver import ReducedSolver, Steps, advance
from .trust import Limits

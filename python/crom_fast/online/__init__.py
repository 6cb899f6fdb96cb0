"""Reduced runs, and when to trust them."""

from .estimate import Judge
from .pairing import is_projected, solver_for
from .simulator import Simulator
from .solver import ReducedSolver, Scheme, Steps, advance
from .trust import Limits

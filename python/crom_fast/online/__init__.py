"""Reduced runs, and when to trust them."""

from .setup import Choices, Setup, first_errors, standalone_of, with_problem, without_problem
from .simulator import Simulator
from .solver import ReducedSolver, Steps, advance
from .trust import Limits

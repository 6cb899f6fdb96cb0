"""Reduced runs, and when to trust them."""

from .simulator import Simulator
from .solver import ReducedSolver, Scheme, Steps, advance

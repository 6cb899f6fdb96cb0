"""Time schemes. Each serves the full-order solver and both projections of the reduced one."""

import numpy as np

from .base import Stepper
from .native import runge_kutta, scheme_table, theta_method

EXPLICIT: dict[str, Stepper] = {
    "euler": runge_kutta(np.zeros(1), np.ones(1), stability=1, centre=0),
    "rk4": runge_kutta(np.array([0, 1, 1, 2]) / 2, np.array([1, 2, 2, 1]) / 6, 1.39, centre=0.5),
}
FIRST_ORDER = EXPLICIT | {"backward-euler": theta_method(1.0), "crank-nicolson": theta_method(0.5)}
INTEGRATORS = FIRST_ORDER | {"newmark": FIRST_ORDER["crank-nicolson"]}

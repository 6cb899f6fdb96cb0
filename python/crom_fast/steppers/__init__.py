"""Time schemes. Each serves the full-order solver and both projections of the reduced one."""

from .base import Stepper
from .runge_kutta import RungeKutta
from .theta import Theta

EXPLICIT: dict[str, Stepper] = {
    "euler": RungeKutta(offsets=(0,), weights=(1,), stability=1, centre=0),
    "rk4": RungeKutta((0, 0.5, 0.5, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6), stability=1.39),
}
INTEGRATORS = EXPLICIT | {
    "backward-euler": Theta(1),
    "crank-nicolson": Theta(0.5),
    "newmark": Theta(0.5),
}

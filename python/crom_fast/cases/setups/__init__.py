"""The families of problems that a case file can name as its `setup.kind`."""

from .base import Setup
from .heat import Heat, HeatPulses
from .image import BlurredImage
from .torsion import Torsion
from .transport import MovingPulse, Shock

SETUPS: dict[str, type[Setup]] = {
    "advection": MovingPulse,
    "burgers": Shock,
    "heat": Heat,
    "heat-pulses": HeatPulses,
    "image": BlurredImage,
    "torsion": Torsion,
}

"""The families of problems that a case file can name as its `setup.kind`."""

from .base import Setup
from .flow import Eddies, Street, VortexStreet
from .heat import Heat, HeatPulses
from .image import BlurredImage
from .impact import Impact
from .swing import SwingingBeam, SwingingBody
from .torsion import Torsion
from .transport import Front, MovingPulse, Shock

SETUPS: dict[str, type[Setup]] = {
    "advection": MovingPulse,
    "burgers": Shock,
    "fluid": Eddies,
    "front": Front,
    "heat": Heat,
    "heat-pulses": HeatPulses,
    "image": BlurredImage,
    "impact": Impact,
    "karman": VortexStreet,
    "street": Street,
    "large-deformation": SwingingBody,
    "point-cloud": SwingingBeam,
    "torsion": Torsion,
}

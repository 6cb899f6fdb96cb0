from .field import NeuralField
from .runtime import *
from .geometry.mesh import TetMesh
from .materials import *
from .snapshots import Snapshots
from . import problems
from .geometry.grid import Grid
from .training import train

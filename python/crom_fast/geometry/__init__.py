"""Where fields live: grids, meshes and clouds, and interpolation between them."""

from .cloud import PointCloud
from .domain import Domain, estimated_volumes, search_tree
from .grid import Grid
from .interpolation import Interpolator
from .mesh import TetMesh
from .staggered import Faces

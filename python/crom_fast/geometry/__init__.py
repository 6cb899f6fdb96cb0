"""Where fields live: grids, meshes and clouds, and interpolation between them."""

from .boundary import Boundary
from .cloud import PointCloud
from .design import Design, lagrange_weights
from .domain import (
    Domain,
    SolverMesh,
    WeightedPoints,
    estimated_volumes,
    farthest_first,
    search_tree,
)
from .grid import Grid
from .interpolation import Interpolator
from .kriging import KERNELS, Kriging
from .mesh import TetMesh
from .morph import Morph
from .parameters import Interpolant, monomials, most_even
from .staggered import Faces
from .surface import components, welded

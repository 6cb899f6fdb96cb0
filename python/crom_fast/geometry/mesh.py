"""Tetrahedral meshes."""

import itertools
import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, InputTypeError, PathLike, checks
from ..io.files import reading
from .domain import Domain
from .grid import Grid
from .surface import components

# A volume below this share of the cube of an element's size is rounding error.
_FLAT = 1e-10
# Tetrahedra that are worked on at a time, so that they stay in the processor's cache.
_CACHED_TETS = 4096


class TetMesh(Domain):
    """Vertices `points` (N, 3) and tetrahedra `tets` (E, 4), of either orientation."""

    def __init__(self, points: ArrayLike, tets: ArrayLike) -> None:
        self.points = checks.frozen(checks.floats("points", points, ("N", 3)))
        self.tets = checks.frozen(checks.indices("tets", tets, ("E", 4), len(self.points)))
        if not len(self.tets):
            raise InputError("tets is empty. A mesh needs at least one tetrahedron.")
        parts = np.array_split(self.tets, 1 + len(self.tets) // _CACHED_TETS)
        self._signed_volumes, sizes = np.hstack([_shapes(self.points, part) for part in parts])
        self.volumes: Floats = checks.frozen(np.abs(self._signed_volumes))
        flat = np.flatnonzero(self.volumes <= _FLAT * sizes * sizes * sizes)
        if len(flat):
            raise InputError(
                f"tetrahedron {flat[0]} (vertices {self.tets[flat[0]].tolist()}) is degenerate: it "
                f"has no volume. Remove the {len(flat)} that are like it, or remesh."
            )

    @classmethod
    def read(cls, path: PathLike) -> Self:
        """A file's tetrahedra, in its units, without vertices that they do not use.

        It reads Gmsh 2 and 4, MEDIT, TetGen, Abaqus and CalculiX, Nastran, FEBio, Netgen, VTK,
        Exodus, and whatever else meshio does. The text formats have readers of our own, since
        meshio misreads common forms of them. Higher orders are cut to their corners, with a
        warning. Refused are other solid cells, Gmsh's parametric nodes, `*NGEN` and its like,
        Nastran's superelements and replication, and FEBio's instances.
        """
        from ..io.mesh_file import read_mesh

        with reading(path, "mesh file") as source:
            return cls(*read_mesh(source))

    @classmethod
    def from_surface(
        cls,
        surface: PathLike | tuple[ArrayLike, ArrayLike] | ArrayLike,
        triangles: ArrayLike | None = None,
        *,
        resolution: float = 20,
    ) -> Self:
        """Fills an OBJ, STL, PLY, OFF or glTF file, or (vertices, triangles), in its own units.

        Edges are about the diagonal over `resolution` long, and detail below a tenth of that is
        smoothed away. Doubled vertices, flipped faces, holes and overlapping parts are mended.
        An inverted shell within another is a cavity. It meshes with fTetWild (Hu et al., 2020), and
        drops slivers, which would set the full-order step. On macOS, `pip install pytetwild` first.
        """
        from ..io.surface_file import read_surface
        from .meshing import filled

        resolution = checks.number("resolution", resolution, least=2)
        if isinstance(surface, str | os.PathLike):
            with reading(surface, "surface file") as source:
                return cls(*filled(*read_surface(source), resolution))
        if triangles is None:
            if not isinstance(surface, tuple | list) or len(surface) != 2:
                raise InputTypeError("surface must be a path, or a pair (vertices, triangles).")
            surface, triangles = surface
        vertices = checks.floats("vertices", surface, ("N", 3))
        if not len(faces := checks.indices("triangles", triangles, ("F", 3), len(vertices))):
            raise InputError("triangles is empty.")
        return cls(*filled(vertices, faces, resolution))

    @classmethod
    def box(
        cls, shape: Sequence[int], lower: ArrayLike = (0, 0, 0), upper: ArrayLike = (1, 1, 1)
    ) -> Self:
        """A box of `shape` vertices, numbered like a `Grid`, with six tetrahedra in each cell."""
        grid = Grid(shape, lower, upper)
        if len(grid.shape) != 3:
            raise InputError(f"shape must count the vertices along 3 axes, but is {grid.shape}.")
        cells = np.arange(len(grid.points)).reshape(grid.shape)[:-1, :-1, :-1].reshape(-1, 1, 1)
        strides = (grid.shape[1] * grid.shape[2], grid.shape[2], 1)
        # Each order of the axes is one walk along the edges to the opposite corner.
        walks = np.array([np.cumsum((0, *order)) for order in itertools.permutations(strides)])
        mirrored = [1, 2, 5]  # the odd permutations
        walks[mirrored] = walks[mirrored][:, [0, 2, 1, 3]]
        return cls(grid.points, (cells + walks).reshape(-1, 4))

    @cached_property
    def vertex_volumes(self) -> Floats:
        """(N,): a quarter of the volume of each tetrahedron around a vertex."""
        return checks.frozen(self._quartered(self.volumes))

    def lumped(self, density: Any) -> Floats:
        """(N,): the same of a density, which is one number or one for each tetrahedron."""
        if np.ndim(density):
            return self._quartered(density * self.volumes)
        return np.asarray(density * self.vertex_volumes)

    def _quartered(self, amounts: Floats) -> Floats:
        shares = np.repeat(amounts / 4, 4)
        return np.bincount(self.tets.ravel(), shares, len(self.points)).astype(float)

    @cached_property
    def volume(self) -> float:
        return float(self.volumes.sum())

    @cached_property
    def part_count(self) -> int:
        """The number of bodies in it that share no vertex."""
        parts = components(self.tets[:, [0, 1, 0, 2, 0, 3]].reshape(-1, 2), len(self.points))
        return int(np.count_nonzero(np.bincount(parts[self.tets[:, 0]])))

    @cached_property
    def gradient(self) -> Any:
        """A sparse (3 E, N): from values at the vertices to each tetrahedron's three slopes."""
        from scipy.sparse import csr_array

        inverses = np.linalg.inv(self.points[self.tets[:, 1:]] - self.points[self.tets[:, :1]])
        entries = np.concatenate([-inverses.sum(axis=2, keepdims=True), inverses], axis=2)
        columns, rows = self.tets.repeat(3, axis=0).ravel(), 3 * len(self.tets)
        starts = np.arange(0, 4 * rows + 1, 4)
        return csr_array((entries.ravel(), columns, starts), (rows, len(self.points)))

    @cached_property
    def surface(self) -> Indices:
        """(F, 3): the boundary's triangles, anticlockwise from outside."""
        tets = np.where(self._signed_volumes[:, None] > 0, self.tets, self.tets[:, [0, 2, 1, 3]])
        faces = tets[:, [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]].reshape(-1, 3)
        keys = np.sort(faces, axis=1)
        order = np.lexsort(keys.T)
        differs = np.concatenate([[True], np.diff(keys[order], axis=0).any(axis=1), [True]])
        return checks.frozen(faces[order[differs[:-1] & differs[1:]]])

    def outermost(self, vertices: Indices) -> Indices:
        """Those of the vertices that lie on the surface, or all if none does."""
        return outer if len(outer := np.intersect1d(self.surface, vertices)) else vertices

    @property
    def weights(self) -> Floats:
        return self.vertex_volumes

    @property
    def cells(self) -> tuple[str, Indices]:
        return "Tetrahedron", self.tets

    @cached_property
    def _incidence(self) -> tuple[Indices, Indices]:
        corners = self.tets.ravel()
        starts = np.concatenate([[0], np.cumsum(np.bincount(corners, minlength=len(self.points)))])
        return starts, np.argsort(corners, kind="stable") // 4

    def valences(self, vertices: Indices) -> Indices:
        """How many tetrahedra touch each of the vertices."""
        return np.asarray(np.diff(self._incidence[0])[vertices])

    def tets_around(self, vertices: Indices) -> Indices:
        """The numbers of the tetrahedra that touch any of the vertices."""
        # For many vertices, one pass over all tetrahedra is faster than looking each up.
        if len(vertices) > len(self.points) // 16:
            marked = np.zeros(len(self.points), bool)
            marked[vertices] = True
            return np.flatnonzero(marked[self.tets].any(axis=1))
        starts, tets = self._incidence
        rings = [tets[:0], *(tets[starts[vertex] : starts[vertex + 1]] for vertex in vertices)]
        return np.asarray(np.unique(np.concatenate(rings)))

    def __reduce__(self) -> tuple[Any, ...]:
        return TetMesh, (self.points, self.tets)

    def __repr__(self) -> str:
        return f"TetMesh({len(self.points)} vertices, {len(self.tets)} tetrahedra)"


def _shapes(points: Floats, tets: Indices) -> Floats:
    """(2, E): the signed volumes, and the longest extents from corner 0."""
    corners = np.ascontiguousarray(points.take(tets.T, axis=0).transpose(0, 2, 1))
    edges = corners[1:] - corners[0]
    volumes = (edges[0] * np.cross(edges[1], edges[2], axis=0)).sum(axis=0) / 6
    return np.array([volumes, np.abs(edges).max(axis=(0, 1))])

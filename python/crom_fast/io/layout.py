"""The cells of a solver's mesh, and where a field lies on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..base import Floats, Indices, InputError, NDArray, checks
from .cell_kinds import HEXAHEDRON, KINDS, LINE, POLYHEDRON, QUAD, by_nodes

# By the space's dimensions and a cell's corners. In 3-D, three corners are a triangle of a shell.
_GIVEN = {
    1: by_nodes("line line3"),
    2: by_nodes("line triangle quad triangle6 quad8 quad9"),
    3: by_nodes("line triangle tetra pyramid wedge hexahedron tetra10 hexahedron20 hexahedron27"),
}
_LISTS = ("corners", "faces", "faces_of")


class Lists(NamedTuple):
    """Lists of any lengths: number i is items[starts[i] : starts[i + 1]]."""

    starts: Indices = np.zeros(1, np.int64)
    items: Indices = np.zeros(0, np.int64)

    @classmethod
    def of_rows(cls, rows: NDArray[Any]) -> Self:
        return cls(rows.shape[1] * np.arange(len(rows) + 1), rows.astype(np.int64).ravel())

    @classmethod
    def of_lengths(cls, lengths: NDArray[Any], items: NDArray[Any]) -> Self:
        return cls(np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64), items)

    @classmethod
    def joined(cls, parts: Sequence[Self], shifts: Sequence[int]) -> Self:
        items = [part.items + shift for part, shift in zip(parts, shifts, strict=True)]
        return cls.of_lengths(np.concatenate([p.lengths for p in parts]), np.concatenate(items))

    @property
    def lengths(self) -> Indices:
        return np.diff(self.starts)

    def require_below(self, count: int) -> None:
        if self.starts[0] or self.starts[-1] != len(self.items) or (self.lengths < 0).any():
            raise InputError("its cells' offsets do not fit their corners. It is damaged.")
        if len(wrong := self.items[(self.items < 0) | (self.items >= count)]):
            raise InputError(f"a cell names the vertex {wrong[0]}, but there are only {count}.")


class Cells(NamedTuple):
    kinds: NDArray[np.uint8]
    corners: Lists
    faces: Lists = Lists()
    """The corners of the polyhedra's faces."""
    faces_of: Lists = Lists()
    """Each cell's faces. It is empty if none is a polyhedron."""

    @classmethod
    def alike(cls, kind: int, corners: NDArray[Any]) -> Self:
        return cls(np.full(len(corners), kind, np.uint8), Lists.of_rows(corners))

    @classmethod
    def given(cls, cells: Any, points: Floats) -> Self:
        """The cells of an (E, corners) array in VTK's order, or of a list of such arrays."""
        is_list = isinstance(cells, list | tuple) and len(cells) and np.ndim(cells[0]) == 2
        kinds, parts = _GIVEN.get(points.shape[1], {}), []
        for block in cells if is_list else [cells]:
            corners = checks.indices("cells", block, ("E", "corners"), len(points))
            if corners.shape[1] not in kinds:
                raise InputError(
                    f"cells in {points.shape[1]}-D have {list(kinds)} corners, but these "
                    f"have {corners.shape[1]}. Is the array transposed?"
                )
            parts.append(cls.alike(KINDS[kinds[corners.shape[1]]], corners))
        return cls.joined(parts)

    @classmethod
    def lattice(cls, shape: Sequence[int]) -> Self:
        """The cells between points numbered with the last of up to three axes running fastest."""
        numbers = np.arange(np.prod(shape)).reshape(shape)
        steps = np.array(numbers.strides[::-1]) // numbers.itemsize
        walk = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
        walk = np.block([[walk, np.zeros((4, 1), int)], [walk, np.ones((4, 1), int)]])
        first = numbers[(slice(-1),) * len(shape)].reshape(-1, 1)
        corners = first + walk[: 2 ** len(shape), : len(shape)] @ steps
        return cls.alike((LINE, QUAD, HEXAHEDRON)[len(shape) - 1], corners)

    @classmethod
    def joined(cls, parts: Sequence[Self], shifts: Sequence[int] = ()) -> Self:
        """The cells of all parts. Each one's vertices are numbered on from its shift, or from 0."""
        shifts = shifts or [0] * len(parts)
        corners = Lists.joined([part.corners for part in parts], shifts)
        kinds = np.concatenate([part.kinds for part in parts])
        if POLYHEDRON not in kinds:
            return cls(kinds, corners)
        faces = Lists.joined([part.faces for part in parts], shifts)
        owned = [
            part.faces_of if len(part.faces_of.items) else Lists(np.zeros(len(part.kinds) + 1, int))
            for part in parts
        ]
        before = np.cumsum([0, *(len(part.faces.lengths) for part in parts[:-1])]).tolist()
        return cls(kinds, corners, faces, Lists.joined(owned, before))

    def require_on(self, vertices: int) -> None:
        if len(self.kinds) != len(self.corners.lengths):
            raise InputError("its cells and their types differ in number. It is damaged.")
        self.corners.require_below(vertices)
        self.faces.require_below(vertices)
        self.faces_of.require_below(len(self.faces.lengths))

    def centres(self, vertices: Floats) -> Floats:
        """The mean of each one's corners."""
        starts, items = self.corners
        if not self.corners.lengths.all():
            raise InputError("one of its cells has no corners.")
        sums = [np.add.reduceat(axis[items], starts[:-1]) for axis in vertices.T]
        return np.asarray(np.column_stack(sums) / self.corners.lengths[:, None])


@dataclass(frozen=True)
class Layout:
    """What a file tells of a field beyond its points. With no `cells`, that is only its name."""

    name: str
    is_vector: bool = False
    """Whether its components are those of one vector or tensor."""
    cells: Cells | None = None
    volumes: Floats | None = None
    """Each point's share of the cells."""
    vertices: Floats | None = None
    """Only of a field on cells. Otherwise its points are the vertices."""

    def stored(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        arrays: dict[str, Any] = {"volumes": self.volumes, "vertices": self.vertices}
        if self.cells is not None:
            arrays["kinds"] = self.cells.kinds
            for name in _LISTS:
                arrays[f"{name}_starts"], arrays[name] = getattr(self.cells, name)
        held = {name: array for name, array in arrays.items() if array is not None}
        return {"name": self.name, "is_vector": self.is_vector}, held

    @classmethod
    def restored(
        cls, description: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]], points: int
    ) -> Self:
        cells, volumes, vertices = None, arrays.get("volumes"), arrays.get("vertices")
        if "kinds" in arrays:
            cells = Cells(
                arrays["kinds"], *(Lists(arrays[f"{n}_starts"], arrays[n]) for n in _LISTS)
            )
            cells.require_on(points if vertices is None else len(vertices))
        if volumes is not None:
            volumes = checks.floats("its volumes", volumes, (points,))
        return cls(
            str(description["name"]), bool(description["is_vector"]), cells, volumes, vertices
        )


def lattice_points(axes: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """The points (N, m) of a grid with these x, y and z, where x runs fastest."""
    grids = np.meshgrid(*axes[::-1], indexing="ij", copy=False)
    return np.stack(grids[::-1], axis=-1).reshape(-1, len(axes))


def in_3d(rows: NDArray[Any]) -> NDArray[Any]:
    """Padded with zeros, as formats for pictures want their points and vectors."""
    if rows.shape[1] > 3:
        raise InputError(f"an export holds at most 3 space dimensions, not {rows.shape[1]}.")
    return np.pad(rows, ((0, 0), (0, 3 - rows.shape[1])))

"""Joins the pieces of each frame into one field, on the mesh of the first."""

import warnings
from typing import Any

import numpy as np

from ..base import Floats, InputError, NDArray, checks
from . import isolation
from .layout import Cells, Layout
from .results import Arrays, Choice, Piece, listed, with_vectors

# What the cells and their volumes take, beside a point's own bytes.
_WORK_PER_POINT = 40
# Of the points. So many may lie on the borders between parts.
_USUAL_REPEATS = 0.2
# Of the mesh's size. A cell's centre depends so much on the order of its corners.
_ROUNDING = 1e-12


class Assembly:
    """Parts keep their own copies of the points that they share, so a jump there is kept too."""

    def __init__(self, pieces: list[Piece], choice: Choice, label: str) -> None:
        self._part, self._label = choice.part, label
        pieces = self._of_the_part(pieces)
        self._name, self._on_cells = _field(pieces, choice)
        self._first = having = self._having(pieces)
        isolation.allow(_WORK_PER_POINT * sum(piece.vertices.nbytes for piece in having))
        self._kept = _without_patches(having)
        self._warn_of_those_without(pieces)
        self._owners = _owners([having[number] for number in self._kept])
        self._components = self._joined(having).shape[1]
        self.points, self.layout = self._laid_out()
        self._warn_of_repeats()

    def _of_the_part(self, pieces: list[Piece]) -> list[Piece]:
        filled = [piece for piece in pieces if len(piece.vertices)]
        if not filled:
            raise InputError("it has no points.")
        if self._part in (None, "all"):
            return filled
        named = [piece for piece in filled if f"/{self._part}/" in f"/{piece.name}/"]
        if not named:
            names = [piece.name for piece in filled if piece.name]
            raise InputError(f"it has no part named {self._part!r}, only: {listed(names)}.")
        return named

    def _arrays(self, piece: Piece) -> Arrays:
        return with_vectors(piece.on_cells if self._on_cells else piece.on_points)

    def _having(self, pieces: list[Piece]) -> list[Piece]:
        if having := [piece for piece in pieces if self._name in self._arrays(piece)]:
            return having
        raise InputError(
            f"the field {self._name!r} is missing from this frame, though {self._label} has it. "
            "Choose another field, or list only the files that hold it."
        )

    def _warn_of_those_without(self, pieces: list[Piece]) -> None:
        lacking = [piece for piece in pieces if self._name not in self._arrays(piece)]
        if lacking and self._part is None:
            least = max(map(_dimension, self._first))
            if names := [piece.name for piece in lacking if _dimension(piece) >= least]:
                warnings.warn(
                    f"{self._label} has no {self._name!r} in the parts {listed(names)}, so "
                    "they are left out.",
                    stacklevel=2,
                )

    def _warn_of_repeats(self) -> None:
        """Warn of repeated points, unless cells join them: each cell may have separate corners."""
        count = len(self.points)
        if self._on_cells or self.layout.cells is None or self.layout.volumes is None:
            repeats = count - len(np.unique(self.points, axis=0))
            if repeats > (0 if self._on_cells else _USUAL_REPEATS * count):
                warnings.warn(
                    f"{repeats:,} of the {count:,} points of {self._label} repeat others. Its "
                    "parts may overlap, or a time or a coordinate was not known by its name: call "
                    "those time, x, y and z.",
                    stacklevel=2,
                )

    def _laid_out(self) -> tuple[Floats, Layout]:
        pieces, owners = [self._first[number] for number in self._kept], self._owners
        blocks = [pieces[number].vertices for number in sorted(set(owners))]
        vertices = checks.coordinates("points", np.concatenate(blocks))
        vertices = _without_padding(vertices) if pieces[0].padded else vertices
        is_vector = pieces[0].padded and self._components > 1
        parts = [_checked_cells(piece) for piece in pieces]
        if not any(len(part.kinds) for part in parts):
            return vertices, Layout(self._name, is_vector)
        shifts = dict(zip(sorted(set(owners)), np.cumsum([0, *map(len, blocks)]), strict=False))
        cells = Cells.joined(parts, [shifts[owner] for owner in owners])
        volumes = point_volumes(vertices, cells, self._on_cells)
        if self._on_cells:
            return cells.centres(vertices), Layout(self._name, is_vector, cells, volumes, vertices)
        return vertices, Layout(self._name, is_vector, cells, volumes)

    def values(self, pieces: list[Piece]) -> Floats:
        """(N, d)"""
        having = self._having(self._of_the_part(pieces))
        values = self._reordered(having) if self._differs(having) else self._joined(having)
        if values.shape != (wanted := (len(self.points), self._components)):
            raise InputError(
                f"this frame and {self._label} disagree in the shape of {self._name!r}: it is "
                f"{values.shape}, where the mesh needs {wanted}."
            )
        return values

    def _differs(self, having: list[Piece]) -> bool:
        if len(having) != len(self._first):
            return True
        pairs = ((having[number].vertices, self._first[number].vertices) for number in self._kept)
        return not all(a is b or np.array_equal(a, b) for a, b in pairs)

    def _reordered(self, having: list[Piece]) -> Floats:
        """A parallel solver may write the same points in another order, or in other parts."""
        from scipy.spatial import KDTree

        with warnings.catch_warnings(action="ignore"):
            other = Assembly(
                having, Choice(self._name, "cells" if self._on_cells else "points"), ""
            )
        if other.points.shape == self.points.shape:
            gaps, order = KDTree(other.points).query(self.points)
            is_close = gaps.max() <= _ROUNDING * np.abs(self.points).max()
            if is_close and len(set(order)) == len(order):
                return np.asarray(other.values(having)[order])
        now, then = (
            [len(piece.vertices) for piece in listing] for listing in (having, self._first)
        )
        if now != then:
            parts = f", in {len(now)} and {len(then)} parts" * (len(now) != len(then))
            raise InputError(
                f"this frame and {self._label} disagree in their number of points ({sum(now):,} "
                f"and {sum(then):,}{parts}), so the mesh changes or was refined. Resample the "
                "frames onto one mesh, or read each mesh's files as a run."
            )
        raise InputError(
            f"this frame and {self._label} disagree in their points. All frames of a run share "
            "them, so store a moving mesh at rest, with its displacement as the field."
        )

    def _joined(self, having: list[Piece]) -> Floats:
        pieces = [having[number] for number in self._kept]
        parts = [self._values_of(piece) for piece in pieces]
        if self._on_cells:
            return np.concatenate(parts)
        for number, owner in enumerate(self._owners):
            if number != owner and not np.array_equal(parts[number], parts[owner]):
                raise InputError(
                    f"its parts {listed([pieces[owner].name, pieces[number].name])} have the same "
                    "points, but other values. Name one with part= or --part."
                )
        return np.concatenate([parts[number] for number in sorted(set(self._owners))])

    def _values_of(self, piece: Piece) -> Floats:
        given, name = self._arrays(piece)[self._name](), f"the field {self._name!r}"
        rows = given.reshape(len(given), -1) if given.ndim > 2 else given  # a tensor at each point
        values = checks.coordinates(name, rows, None, np.float32)
        if not self._on_cells:
            checks.require_shape(name, values, (len(piece.vertices), "d"))
        return values


def _field(pieces: list[Piece], choice: Choice) -> tuple[str, bool]:
    """The chosen field's name, and whether it lies on cells. Points win if both have the name."""
    on_points = [name for piece in pieces for name in with_vectors(piece.on_points)]
    on_cells = [name for piece in pieces for name in with_vectors(piece.on_cells)]
    if choice.on:
        asked, other = (on_cells, on_points) if choice.on == "cells" else (on_points, on_cells)
        if choice.name in other and choice.name not in asked:
            raise InputError(f"its field {choice.name!r} does not lie on {choice.on}.")
        return choice.among(asked), choice.on == "cells"
    # Cells often hold only labels, such as a material's, so they do not make the choice ambiguous.
    choice.offered.extend([*on_points, *on_cells])
    name = choice.among((on_points or on_cells) if choice.name is None else on_points + on_cells)
    return name, name not in on_points


def _checked_cells(piece: Piece) -> Cells:
    cells = piece.cells() or Cells.alike(0, np.zeros((0, 1)))
    cells.require_on(len(piece.vertices))
    return cells


def _dimension(piece: Piece) -> int:
    from .vtk_data import dimensions

    return int(dimensions(_checked_cells(piece).kinds).max(initial=0))


def _without_patches(pieces: list[Piece]) -> list[int]:
    """A patch is a part of the boundary, which only repeats points of the body."""
    if len(pieces) == 1 or len(set(ranks := [_dimension(piece) for piece in pieces])) == 1:
        return list(range(len(pieces)))
    from scipy.spatial import KDTree

    body = np.concatenate(
        [p.vertices for p, r in zip(pieces, ranks, strict=True) if r == max(ranks)]
    )
    tree, close = KDTree(body), 1e-6 * np.ptp(body, axis=0).max()
    return [
        number
        for number, piece in enumerate(pieces)
        if ranks[number] == max(ranks) or tree.query(piece.vertices)[0].max() > close
    ]


def _owners(pieces: list[Piece]) -> list[int]:
    """The first piece with the same vertices as each piece. An Exodus file's blocks share them."""
    first: dict[bytes, int] = {}
    return [first.setdefault(piece.vertices.tobytes(), n) for n, piece in enumerate(pieces)]


def _without_padding(points: NDArray[Any]) -> NDArray[Any]:
    while points.shape[1] > 1 and not points[:, -1].any():
        points = points[:, :-1]
    return np.ascontiguousarray(points)


def point_volumes(vertices: Floats, cells: Cells, on_cells: bool) -> Floats | None:
    """A point that lies in no cell of the highest dimension gets the smallest share."""
    from .vtk_data import sizes

    shares, lengths = sizes(vertices, cells), cells.corners.lengths
    if not on_cells:
        each = np.repeat(shares / lengths.clip(1), lengths)
        shares = np.bincount(cells.corners.items, each, len(vertices)).astype(float)
    if 2 * (known := shares > 1e-12 * shares.max()).sum() < len(shares):
        return None
    return np.where(known, shares, shares[known].min())

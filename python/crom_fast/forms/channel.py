"""Stable Fluids (Stam, 1999) on a staggered grid with its walls, obstacles and inlet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base import DEFINITE, Floats, Indices, InputError, NDArray, Sparse, Table, factorised
from ..geometry import Faces, Grid
from .terms import NativeTerm, Tabulated

# Of the channel's length, the distance over which an obstacle's emphasis falls by e; and its floor.
_REACH, _LEAST_EMPHASIS = 0.1, 0.03


class Channel(Faces):
    """A staggered grid with obstacles. `free` marks the faces that the flow sets, and `inlet` those
    where it enters."""

    def __init__(self, corners: Grid, blocked: NDArray[np.bool_], is_open: bool) -> None:
        super().__init__(corners)
        self.blocked, self.is_open = blocked, is_open
        self.free, self.inlet = np.zeros((2, len(self.points)))
        (free_u, free_v), fluid = self.split(self.free), ~blocked
        free_u[1:-1] = fluid[1:] & fluid[:-1]
        free_v[:, 1:-1] = fluid[:, 1:] & fluid[:, :-1]
        if is_open:
            free_u[-1] = fluid[-1]
            self.split(self.inlet)[0][0] = fluid[0]

    @cached_property
    def emphasis(self) -> Floats:
        """A wake is made at its obstacle, so a miss there changes all that follows."""
        from scipy.spatial import cKDTree

        if not (self.is_open and self.blocked.any()):
            return np.ones(len(self.points))
        grid = self.corners
        solid = grid.lower + (np.argwhere(self.blocked) + 0.5) * grid.spacing
        distances = cKDTree(solid).query(self.points)[0] / (grid.upper - grid.lower)[0]
        return np.asarray(np.exp(-distances / _REACH) + _LEAST_EMPHASIS)

    def project(self, across: Floats) -> Floats:
        """The velocities across the faces, less the gradient of the pressure."""
        return self.pressure.native.without_divergence(across)

    @cached_property
    def pressure(self) -> Table:
        """The factors Uᵀ diag(pivots) U of the pressure's matrix, and the maps to and from it."""
        from scipy import sparse

        gradient = (sparse.diags(self.free) @ self.divergence.T).tocsc()
        anchors = sparse.diags(self._anchors() * float(self.corners.spacing[0]) ** -2)
        factors = factorised("the pressure", self.divergence @ gradient + anchors, **DEFINITE)
        cells = np.argsort(factors.perm_c)
        return Table(
            divergence=_by_rows(self.divergence[cells]),
            upper=_by_rows(factors.L.T - sparse.identity(len(cells))),
            pivots=factors.U.diagonal(),
            gradient=_by_rows(gradient[:, cells]),
        )

    def _anchors(self) -> Floats:
        """1 in one cell of each region with no outlet, whose pressure would be undetermined."""
        from scipy.ndimage import label

        regions = label(~self.blocked)[0]
        numbers, firsts = np.unique(regions, return_index=True)
        closed = ~np.isin(numbers, regions[-1] if self.is_open else ()) & (numbers > 0)
        if self.is_open and np.isin(numbers[closed], regions[0]).any():
            raise InputError("the blocked cells shut the inflow off from the outlet. Leave a gap.")
        anchors = self.blocked.ravel().astype(float)
        anchors[firsts[closed]] = 1
        return np.asarray(anchors)


def _by_rows(matrix: Sparse) -> dict[str, Floats | Indices]:
    rows = matrix.tocsr()
    return {"starts": rows.indptr, "indices": rows.indices, "values": rows.data}


@dataclass(frozen=True, eq=False)
class StableFluids(NativeTerm):
    """A whole step: diffuse, advect, project. Its coefficients are "viscosity" and "inflow"."""

    channel: Channel

    def tabulate(self, rows: Indices | None, places: Floats) -> Tabulated:
        """The pressure couples all faces, so it reads them all."""
        assert rows is not None
        channel = self.channel
        faces = np.concatenate([rows, np.delete(np.arange(len(channel.points)), rows)])
        grid = {"cells": channel.shape, "spacing": channel.corners.spacing, "free": channel.free}
        numbers = {"given*inflow": channel.inlet, "viscosity*viscosity": 1.0}
        rest = {"faces": faces, "samples": len(rows), "pressure": channel.pressure}
        return Tabulated(faces, Table(fluid=grid | numbers | rest))

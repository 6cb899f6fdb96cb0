"""A linear decoder's modes on a channel's faces, and tracers that look upstream in them."""

from functools import cached_property

import numpy as np

from ..base import Floats, Indices, Table
from ..decoders import ModalField
from ..forms import Channel

# The modes set the inflow if they vary it by this share of what they vary the whole flow.
_FAINT_INFLOW = 1e-3


class FlowBasis:
    """A decoder across a channel's faces. `columns` (faces, r + 1) are the modes and the mean."""

    def __init__(self, field: ModalField, channel: Channel, dt: float) -> None:
        self.channel, self.dt, self.count = channel, dt, field.latent_dim
        self.columns = channel.across(field.columns(channel.points))
        self.modes, self.mean = self.columns[:, :-1], self.columns[:, -1]
        self.inflows = channel.inlet @ self.columns / (channel.inlet.sum() or 1)
        slopes, size = self.inflows[:-1], np.linalg.norm(self.modes) / len(self.modes) ** 0.5
        self.opening = np.zeros(self.count)
        """The least change of the coefficients that raises the inflow by one, if there is any."""
        if np.linalg.norm(slopes) > _FAINT_INFLOW * size:
            self.opening = slopes / (slopes @ slopes)

    def at_the_same_inflow(self, changes: Floats) -> Floats:
        return changes - np.outer(changes @ self.inflows[:-1], self.opening)

    @cached_property
    def fitting(self) -> Floats:
        """(faces, r): a flow less the mean, times this, is its closest coefficients."""
        weighted = self.channel.emphasis.astype(np.float32)[:, None] * self.modes
        inverse = np.linalg.pinv(weighted.T.astype(float) @ self.modes, 1e-10, hermitian=True)
        return np.asarray(weighted @ inverse.astype(np.float32))

    @cached_property
    def tests(self) -> Floats:
        """The test functions (faces, r): `fitting` after a pressure solve, which is symmetric."""
        free, project = self.channel.free, self.channel.project
        return np.array([project(free * column) for column in self.fitting.T], np.float32).T

    def tracers(self, faces: Indices) -> Table:
        """The table of tracers from these faces, by the midpoint rule along the mean flow."""
        channel, spacing = self.channel, self.channel.corners.spacing
        places, axes = channel.points[faces], channel.axes[faces]
        middles = places - self.dt / 2 * channel.interpolated(self.mean[:, None], places)[..., 0]
        departures = -self.dt * channel.interpolated(self.columns, middles)
        departures[..., -1] += places - channel.origins[axes]
        in_cells = (departures / spacing[:, None]).astype(np.float32)
        return Table(cells=channel.shape, columns=self.columns, departures=in_cells, axes=axes)

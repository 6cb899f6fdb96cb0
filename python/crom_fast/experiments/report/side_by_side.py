"""Two fields on any points, and their difference."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...base import TINY, Floats, Indices
from ...geometry import search_tree
from .section import FULL, REDUCED, panels

_PIXELS, _FLAT = 360, 1e-6


def side_by_side(points: Floats, truth: Floats, found: Floats, titles: Sequence[str]) -> Figure:
    """A figure of `truth`, `found` and their difference.

    It shows the norm of several components, and cuts a body where the two differ most.
    """
    fields = [
        each[:, 0] if each.shape[1] == 1 else np.linalg.norm(each, axis=1)
        for each in (truth, found, found - truth)
    ]
    extent = np.ptp(points, axis=0)
    count = np.clip(np.count_nonzero(extent > _FLAT * extent.max()), 1, 2)
    shown = np.sort(np.argsort(-extent, kind="stable")[:count])
    if len(shown) == 1:
        return _curves(points[:, shown[0]], fields, titles)
    nearest, outside, box = _raster(points, shown, points[np.abs(fields[2]).argmax()])
    tall = extent[shown[1]] / extent[shown[0]]
    figure, axes = panels(3, height=float(np.clip(3.2 * tall + 1.3, 2, 5.5)))
    pictures = [np.ma.masked_array(each[nearest], outside) for each in fields]
    miss = float(np.abs(fields[2]).max()) or 1.0
    usual: dict[str, Any] = {"vmin": pictures[0].min(), "vmax": pictures[0].max()}
    signed = truth.shape[1] == 1
    colours = (
        usual,
        usual,
        {"vmin": -miss * signed, "vmax": miss, "cmap": "RdBu_r" if signed else "Reds"},
    )
    for one, picture, title, each in zip(axes, pictures, titles, colours, strict=True):
        aspect = "equal" if 0.1 < tall < 10 else "auto"
        image = one.imshow(picture, extent=box, origin="lower", aspect=aspect, **each)
        figure.colorbar(image, ax=one, location="bottom", shrink=0.8).ax.locator_params(nbins=4)
        one.set(title=title, xlabel="xyzw"[min(shown[0], 3)], ylabel="xyzw"[min(shown[1], 3)])
    return figure


def _curves(x: Floats, fields: list[Floats], titles: Sequence[str]) -> Figure:
    order, (figure, (both, apart)) = np.argsort(x), panels(2)
    both.plot(x[order], fields[0][order], color=FULL, label=titles[0])
    both.plot(x[order], fields[1][order], "--", color=REDUCED, label=titles[1])
    both.legend(frameon=False)
    apart.plot(x[order], fields[2][order], color=REDUCED)
    apart.set_title(titles[2])
    return figure


def _raster(points: Floats, shown: Indices, through: Floats) -> tuple[Indices, Any, list[float]]:
    """Each pixel's nearest point, whether it lies outside the domain, and the picture's box."""
    points, first = np.unique(points, axis=0, return_index=True)
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    scale = np.where(
        np.isin(np.arange(len(extent)), shown),
        extent.clip(min=0.1 * extent.max()) / extent.clip(min=TINY),
        1,
    )
    places = np.tile(through, (_PIXELS, _PIXELS, 1))
    lines = [np.linspace(low[axis], low[axis] + extent[axis], _PIXELS) for axis in shown]
    places[..., shown] = np.stack(np.meshgrid(*lines), axis=-1)
    tree = search_tree(points * scale)
    distances, nearest = tree.query(places * scale)
    used, each = np.unique(nearest, return_inverse=True)
    last_neighbour = min(2 * points.shape[1] + 1, len(points))
    spacings = tree.query(points[used] * scale, [last_neighbour])[0][:, 0]
    outside = distances > 0.9 * spacings[each.reshape(nearest.shape)]
    return first[nearest], outside, [float(line[end]) for line in lines for end in (0, -1)]

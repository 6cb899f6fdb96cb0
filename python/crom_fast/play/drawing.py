"""The body in the scene."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import Floats
from .toy import Toy

_PLAIN, _STILL, _FEWEST_SMOOTH = (88, 160, 96), 1e-5, 1000
# The von Mises stress over the shear modulus at which the colours end.
_HIGHEST_STRESS, _BANDS = 0.5, 12
_COLD_TO_HOT = np.array([(40, 70, 160), (70, 170, 200), (245, 220, 90), (215, 50, 35)])


class Drawing:
    """viser gives a mesh one colour, so each band of stress is a mesh of its own."""

    def __init__(self, server: Any, toy: Toy, on_drag: Callable[[Any], Any]) -> None:
        self._server, self._triangles = server, toy.shape.triangles
        self._shown, self._coloured = toy.shape.vertices, False
        stops = np.linspace(0, len(_COLD_TO_HOT) - 1, _BANDS)
        colours = [np.interp(stops, range(len(_COLD_TO_HOT)), own) for own in _COLD_TO_HOT.T]
        self._meshes = [
            server.scene.add_mesh_simple(
                f"/body/{number}",
                self._shown if number == 0 else np.zeros((1, 3)),
                self._triangles if number == 0 else np.zeros((1, 3), int),
                color=tuple(map(int, colour)),
                side="double",
                flat_shading=len(self._triangles) < _FEWEST_SMOOTH,
                receive_shadow=False,  # its own would stripe it
            )
            for number, colour in enumerate([_PLAIN, *np.transpose(colours)])
        ]
        for mesh in self._meshes:
            mesh.on_drag(on_drag)
        floor = toy.hold * (toy.shape.vertices @ toy.hold).max()
        plane = "xyz".replace("xyz"[np.abs(toy.hold).argmax()], "")
        server.scene.add_grid("/floor", 4, 4, plane=plane, position=tuple(floor))

    def show(self, positions: Floats, stress: Floats | None) -> None:
        coloured = stress is not None
        if coloured == self._coloured and np.abs(positions - self._shown).max() < _STILL:
            return
        bands = np.zeros(len(self._triangles), int)
        if stress is not None:
            shares = np.sqrt(stress[self._triangles].mean(axis=1).clip(0) / _HIGHEST_STRESS)
            bands = 1 + (_BANDS * shares).clip(max=_BANDS - 1).astype(int)
        with self._server.atomic():
            if coloured or self._coloured:
                self._split(positions, bands)
            else:
                self._meshes[0].vertices = positions.astype(np.float32)
        self._shown, self._coloured = positions, coloured

    def _split(self, positions: Floats, bands: Any) -> None:
        for number, mesh in enumerate(self._meshes):
            # A mesh with nothing to show has one triangle with no area.
            own = self._triangles[bands == number] if number in bands else np.zeros((1, 3), int)
            used, faces = np.unique(own, return_inverse=True)
            if number == 0:  # it keeps the surface's own numbers, for the frames without colours
                used, faces = np.arange(len(positions)), own
            mesh.vertices = positions[used].astype(np.float32)
            mesh.faces = faces.reshape(-1, 3).astype(np.uint32)

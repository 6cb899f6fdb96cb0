"""What the page is sent. Its vertex shader moves the surface with the mesh's vertices."""

import base64
import json
import struct
from typing import Any

import numpy as np

from ..base import Floats
from .hands import GRAB_RADIUS
from .session import Session
from .shape import SIZE, Shape
from .toy import floor_under

# The von Mises stress over the toy's shear modulus at which the colours end.
_HIGHEST_STRESS = 0.2


def _packed(values: Any, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values, kind).tobytes()).decode()


def shape_json(shape: Shape) -> bytes:
    parts = [
        {
            "rest": _packed(skin.vertices),
            "normals": _packed(skin.normals),
            "colours": _packed(skin.colours),
            "uv": _packed(skin.vertices[:, :2] if skin.uv is None else skin.uv),
            "triangles": _packed(skin.triangles, "<u4"),
            "texture": skin.png and f"/texture-{number}.png",
        }
        for number, skin in enumerate(shape.skins)
    ]
    extent, floor = np.ptp(shape.vertices, axis=0), floor_under(shape.vertices, shape.hold)
    scene = {"name": shape.name, "size": SIZE, "extent": extent.tolist(), "floor": floor}
    return json.dumps(scene | {"grabRadius": GRAB_RADIUS, "parts": parts}).encode()


def binding_json(session: Session) -> bytes:
    corners, weights = session.embedding
    binding = {"corners": _packed(corners), "weights": _packed(weights), "floor": session.toy.floor}
    return json.dumps(binding | {"highestStress": _HIGHEST_STRESS * session.toy.mu}).encode()


def framed(status: dict[str, Any], nodes: Floats | None = None) -> bytes:
    """The status's length in four bytes, the status as JSON, and then the nodes."""
    text = json.dumps(status).encode()
    text += b" " * (-len(text) % 4)
    return struct.pack("<I", len(text)) + text + (b"" if nodes is None else nodes.tobytes())


class Nodes:
    """(N, 4, 4): each vertex's position and stress; then the columns of the mean deformation
    gradient around it, the first with whether the base holds it."""

    def __init__(self, session: Session) -> None:
        from scipy import sparse

        self._session, mesh = session, session.toy.mesh
        rows, columns = mesh.tets.ravel(), np.arange(len(mesh.tets)).repeat(4)
        shares = mesh.volumes[columns] / (4 * mesh.vertex_volumes[rows])
        means = sparse.csr_array((shares, (rows, columns)), (len(mesh.points), len(mesh.tets)))
        self._slopes = (sparse.kron(means, sparse.eye_array(3)) @ mesh.gradient).tocsr()

    def __call__(self, with_stress: bool) -> Floats:
        session = self._session
        places = session.toy.mesh.points + session.displacement
        nodes = np.zeros((len(places), 4, 4), "<f4")
        nodes[:, 0, :3], nodes[:, 1:, :3] = places, (self._slopes @ places).reshape(-1, 3, 3)
        nodes[:, 0, 3] = session.von_mises() if with_stress else 0
        nodes[session.held, 1, 3] = session.base is not None
        return nodes

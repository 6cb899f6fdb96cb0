"""Writes an animated body as a binary glTF 2.0 file."""

import json
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base import Floats
from .skin import Skin, same_places, vertex_normals

_FLOAT, _UNSIGNED, _VERTICES, _INDICES = 5126, 5125, 34962, 34963
# Of a morph target: the step over which its normals' change is taken.
_NUDGE = 0.1


class Animation(NamedTuple):
    """A motion that has vertex n at shift + rotation (x_n + Σ_k weight_k target_kn) at each
    time."""

    times: Floats
    shifts: Floats
    quaternions: Floats
    """(T, 4): x, y, z, w."""
    weights: Floats
    targets: Floats
    """(K, V, 3), over the vertices of all skins."""


class _Document:
    def __init__(self) -> None:
        self.lists: dict[str, list[Any]] = {}
        self.binary = bytearray()

    def add(self, kind: str, **entry: Any) -> int:
        self.lists.setdefault(kind, []).append(entry)
        return len(self.lists[kind]) - 1

    def view(self, data: bytes, **more: Any) -> int:
        start = len(self.binary)
        self.binary += data + bytes(-len(data) % 4)
        return self.add("bufferViews", buffer=0, byteOffset=start, byteLength=len(data), **more)

    def accessor(self, values: Any, target: int | None = _VERTICES) -> int:
        rows = np.asarray(values, "<u4" if target == _INDICES else "<f4").reshape(len(values), -1)
        return self.add(
            "accessors",
            bufferView=self.view(rows.tobytes(), **({"target": target} if target else {})),
            componentType=_UNSIGNED if target == _INDICES else _FLOAT,
            count=len(rows),
            type=f"VEC{rows.shape[1]}" if rows.shape[1] > 1 else "SCALAR",
            min=rows.min(axis=0).tolist(),
            max=rows.max(axis=0).tolist(),
        )

    def packed(self) -> bytes:
        self.add("buffers", byteLength=len(self.binary))
        head = {"asset": {"version": "2.0", "generator": "crom-fast"}, "scene": 0}
        text = json.dumps(head | self.lists).encode()
        chunks = (b"JSON", text + b" " * (-len(text) % 4)), (b"BIN\0", bytes(self.binary))
        body = b"".join(struct.pack("<I", len(data)) + kind + data for kind, data in chunks)
        return b"glTF" + struct.pack("<II", 2, 12 + len(body)) + body


def glb(skins: Sequence[Skin], animation: Animation) -> bytes:
    document, ends = _Document(), np.cumsum([len(skin.vertices) for skin in skins])[:-1]
    pairs = zip(skins, np.split(animation.targets, ends, axis=1), strict=True)
    primitives = [_primitive(document, *pair) for pair in pairs]
    mesh = document.add("meshes", primitives=primitives, weights=animation.weights[0].tolist())
    first = {
        "translation": animation.shifts[0].tolist(),
        "rotation": animation.quaternions[0].tolist(),
    }
    document.add("scenes", nodes=[node := document.add("nodes", name="body", mesh=mesh, **first)])
    times = document.accessor(animation.times - animation.times[0], None)
    paths = {
        "translation": animation.shifts,
        "rotation": animation.quaternions,
        "weights": animation.weights.ravel(),
    }
    document.add(
        "animations",
        name="run",
        samplers=[
            {"input": times, "output": document.accessor(track, None)} for track in paths.values()
        ],
        channels=[{"sampler": n, "target": {"node": node, "path": p}} for n, p in enumerate(paths)],
    )
    return document.packed()


def _primitive(document: _Document, skin: Skin, targets: Floats) -> dict[str, Any]:
    attributes = {"POSITION": skin.vertices, "NORMAL": skin.normals}
    looks: dict[str, Any] = {"metallicFactor": 0, "roughnessFactor": 0.7}
    if np.ptp(skin.colours, axis=0).any():
        attributes["COLOR_0"] = skin.colours
    else:
        looks["baseColorFactor"] = skin.colours[0].tolist()
    if skin.uv is not None:
        attributes["TEXCOORD_0"] = skin.uv
    if skin.png:
        image = document.add("images", bufferView=document.view(skin.png), mimeType="image/png")
        looks["baseColorTexture"] = {"index": document.add("textures", source=image)}
    groups = same_places(skin.vertices)

    def morph(target: Floats) -> dict[str, int]:
        ahead, behind = (
            vertex_normals(skin.vertices + step * target, skin.triangles, groups)
            for step in (_NUDGE, -_NUDGE)
        )
        change = (ahead - behind) / (2 * _NUDGE)
        return {"POSITION": document.accessor(target), "NORMAL": document.accessor(change)}

    return {
        "attributes": {name: document.accessor(array) for name, array in attributes.items()},
        "indices": document.accessor(skin.triangles.ravel(), _INDICES),
        "material": document.add("materials", pbrMetallicRoughness=looks, doubleSided=True),
        "targets": [*map(morph, targets)],
    }

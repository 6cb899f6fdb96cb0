"""A surface as it is drawn: with its normals, its colours and its texture."""

import io
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from ..base import TINY, Floats, Indices
from .files import plain_text
from .surface_file import placed, read_parts

_PLAIN, _GAMMA = (0.1, 0.36, 0.12, 1.0), 2.2
# The cosine of the angle between a face and its vertex, beyond which an edge is sharp.
_CREASE = 0.8
# trimesh makes up a texture of so many pixels across where there is none.
_MADE_UP = 2


class Skin(NamedTuple):
    """One material's part. As in glTF, colours are linear RGBA, and v runs down the image."""

    vertices: Floats
    triangles: Indices
    normals: Floats
    colours: Floats
    uv: Floats | None = None
    png: bytes | None = None

    @classmethod
    def plain(cls, vertices: Floats, triangles: Indices) -> Self:
        kept, triangles, normals = _shaded(vertices, triangles)
        return cls(vertices[kept], triangles, normals, np.tile(_PLAIN, (len(kept), 1)))


def vertex_normals(vertices: Floats, triangles: Indices, groups: Indices) -> Floats:
    """The mean of the faces around each vertex, by area. Vertices of one group share theirs."""
    sums = np.zeros(vertices.shape)
    np.add.at(sums, groups[triangles], _face_areas(vertices, triangles)[:, None])
    return _unit(sums[groups])


def same_places(vertices: Floats) -> Indices:
    return np.asarray(np.unique(vertices, axis=0, return_inverse=True)[1]).ravel()


def _face_areas(vertices: Floats, triangles: Indices) -> Floats:
    first, second, third = vertices[triangles.T]
    return np.cross(second - first, third - first)


def _unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(lengths > 0, vectors / lengths.clip(TINY), (0, 1, 0))


def _shaded(vertices: Floats, triangles: Indices) -> tuple[Indices, Indices, Floats]:
    """The vertices that are kept, some twice for a sharp edge; the triangles on them; the
    normals."""
    smooth = vertex_normals(vertices, triangles, same_places(vertices))[triangles]
    flat = _unit(_face_areas(vertices, triangles))[:, None]
    normals = np.where((smooth * flat).sum(axis=2, keepdims=True) > _CREASE, smooth, flat)
    corners = np.column_stack([triangles.ravel(), normals.reshape(-1, 3).round(4)])
    distinct, numbers = np.unique(corners, axis=0, return_inverse=True)
    return distinct[:, 0].astype(int), numbers.reshape(-1, 3), _unit(distinct[:, 1:])


def read_skins(source: Path) -> list[Skin]:
    content = source.read_bytes()
    if source.suffix.lower() in (".obj", ".gltf"):
        content = plain_text(content).encode()
    has_normals = bool(re.search(rb'(?m)^\s*vn\s|"NORMAL"|^property \w+ nx', content))
    gamma = 1 if source.suffix.lower() in (".gltf", ".glb") else _GAMMA
    parts = read_parts(source, True)
    skins = [_skin(*part, has_normals, gamma) for part in parts]
    if any(skin.uv is not None and skin.png is None for skin in skins) and _names_an_image(
        source, content
    ):
        warnings.warn(
            f"a texture of {source.name} was not found. Keep its material and images beside it.",
            stacklevel=2,
        )
    return skins


def _names_an_image(source: Path, content: bytes) -> bool:
    for name in re.findall(rb"(?m)^\s*mtllib\s+(.+?)\s*$", content):
        library = source.parent / name.decode(errors="replace")
        if not library.is_file() or b"map_Kd" in library.read_bytes():
            return True
    return b'"baseColorTexture"' in content


def _skin(part: Any, transform: Floats, has_normals: bool, gamma: float) -> Skin:
    vertices, triangles = placed(part, transform)
    kept: Indices
    if has_normals:
        kept = np.arange(len(vertices))
        normals = part.vertex_normals @ np.linalg.pinv(transform[:3, :3])
    else:
        kept, triangles, normals = _shaded(vertices, triangles)
    uv, image = getattr(part.visual, "uv", None), _image(part.visual)
    uv = None if uv is None or len(uv) != len(vertices) else uv[kept, :2] * (1, -1) + (0, 1)
    png = None if uv is None or image is None else _png(image)
    colours = np.broadcast_to(_colours(part.visual, bool(png), gamma), (len(vertices), 4))
    return Skin(vertices[kept], triangles, _unit(normals), colours[kept], uv, png)


def _image(visual: Any) -> Any:
    material = getattr(visual, "material", None)
    image = getattr(material, "image", None)
    is_real = image is not None and (max(image.size) > _MADE_UP or image.format)
    return image if is_real else getattr(material, "baseColorTexture", None)


def _png(image: Any) -> bytes:
    image.convert("RGBA").save(buffer := io.BytesIO(), "PNG", compress_level=1)
    return buffer.getvalue()


def _colours(visual: Any, is_textured: bool, gamma: float) -> Floats:
    """The material's times the vertices'. An OBJ's texture takes the place of its colour."""
    from trimesh.visual.color import to_rgba

    material = getattr(visual, "material", None)
    factors = [
        visual.vertex_colors if visual.kind in ("vertex", "face") else None,
        getattr(visual, "vertex_attributes", {}).get("color"),
        getattr(material, "baseColorFactor", None),
        None if is_textured else getattr(material, "diffuse", None),
    ]
    known = [to_rgba(_as_bytes(factor)) / 255 for factor in factors if factor is not None]
    colours = np.ones(4) if known or is_textured else np.array(_PLAIN)
    for factor in known:
        colours = colours * factor**gamma
    return colours


def _as_bytes(colours: Any) -> Any:
    return (colours >> 8).astype(np.uint8) if np.asarray(colours).dtype == np.uint16 else colours

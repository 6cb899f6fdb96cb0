"""Keeps each toy on disk, so that it is built only once."""

import os
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ..base import CromError, digest
from ..data import load
from ..geometry import TetMesh
from ..io.files import reading
from ..io.writing import writing
from .shape import Shape
from .toy import Toy, built_toy


def cached_toy(shape: Shape, fresh: bool, say: Callable[[str], None]) -> Toy:
    inside = (shape.mesh.points, shape.mesh.tets) if shape.mesh else ()
    key = digest((version("crom-fast"), shape.vertices, shape.triangles, *inside, shape.hold))
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = home / "crom-fast" / "toys" / key[:16]
    if not fresh:
        with suppress(CromError, OSError):  # what is missing or damaged is built anew
            return _read(folder, shape)
    toy = built_toy(shape, say)
    try:
        _write(folder, toy)
        say(f"cache    {folder}")
    except (CromError, OSError) as error:
        say(f"The model could not be kept for the next time: {error}")
    return toy


def _read(folder: Path, shape: Shape) -> Toy:
    with reading(folder / "body.npz", "cached body") as source, np.load(source) as body:
        mesh, (mu, gravity) = TetMesh(body["points"], body["tets"]), body["constants"].tolist()
    return Toy(shape, mesh, mu, gravity, load(folder / "model.safetensors"))


def _write(folder: Path, toy: Toy) -> None:
    toy.model.save(folder / "model.safetensors")
    with writing(folder / "body.npz") as partial, partial.open("wb") as file:
        np.savez(file, points=toy.mesh.points, tets=toy.mesh.tets, constants=[toy.mu, toy.gravity])

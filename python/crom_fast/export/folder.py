"""A folder that builds a C library with CMake alone."""

from pathlib import Path

import numpy as np

from ..base import InputError
from ..io.writing import writing_folder
from . import runtime
from .package import Package

_TEMPLATES = Path(__file__).parent / "templates"


def write_folder(package: Package, target: Path) -> None:
    sources = runtime.sources(None)
    files = {
        **{path.name: path.read_bytes() for path in sorted(_TEMPLATES.iterdir())},
        **{f"sources/{name}": content for name, content in sources.items()},
        "crom.h": sources["instance/crom.h"],
        "model.bin": package.file(with_decoder=True)[0],
        "variables.txt": _variables(package).encode(),
    }
    for number, field in enumerate(package.fields):
        rows = (",".join(map(repr, point)) + "\n" for point in np.asarray(field.points).tolist())
        files[f"points{number}.csv"] = "".join(rows).encode()
    _require_replaceable(target)
    with writing_folder(target) as partial:
        for name, content in files.items():
            (partial / name).parent.mkdir(parents=True, exist_ok=True)
            (partial / name).write_bytes(content)


def _require_replaceable(target: Path) -> None:
    is_export = all((target / name).is_file() for name in ("model.bin", "crom.h"))
    if target.exists() and not is_export and (target.is_file() or any(target.iterdir())):
        raise InputError(f"{target} exists, and is no earlier export. Name another folder.")


def _variables(package: Package) -> str:
    lines = ["It is steady." if package.is_steady else f"A step takes {package.dt!r}."]
    for kind, listed in (("parameter", package.parameters), ("input", package.inputs)):
        lines += [
            f"{kind} {v.name}: from {v.lowest:g} to {v.highest:g}, at first {v.start!r}"
            for v in listed
        ]
    lines += [f"output {name}" for name in package.outputs]
    for number, field in enumerate(package.fields):
        lines.append(
            f"field {field.name or 'u'}: from number {field.first} on, {field.components} "
            f"for each of the {len(field.points)} points in points{number}.csv"
        )
    return "\n".join([*lines, ""])

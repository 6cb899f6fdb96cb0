"""TetGen's pair of files. meshio takes neither comments among the data nor ten-node elements."""

from pathlib import Path

import meshio

from ..base import Floats, InputError, MissingFileError
from .limits import require_held
from .mesh_text import count_of, rows_of, table, tidy_lines, uncommented


def read_tetgen(source: Path) -> meshio.Mesh:
    nodes = _rows(source, ".node", "vertices", (3,))
    elements = _rows(source, ".ele", "tetrahedra", (4, 10))
    corners = rows_of(nodes[:, 0], elements[:, 1:])
    return meshio.Mesh(nodes[:, 1:], [("tetra" if corners.shape[1] == 4 else "tetra10", corners)])


def _rows(source: Path, suffix: str, what: str, widths: tuple[int, ...]) -> Floats:
    """The rows of a TetGen file: a label and numbers, without attributes and markers."""
    text = tidy_lines(uncommented(_part(source, suffix)))
    header, *lines = [line.split() for line in text] or [[]]
    count = count_of(header, what)
    width = count_of(header[1:], what) if header[1:] else widths[0]
    if width not in widths:
        raise InputError(f"its {what} have {width} numbers each, not {widths[0]}.")
    require_held(count, len(lines), what)
    return table([word for line in lines for word in line[: width + 1]], count, width + 1, what)


def _part(source: Path, suffix: str) -> Path:
    for part in (source, source.with_suffix(suffix), source.with_suffix(suffix.upper())):
        if part.suffix.lower() == suffix and part.is_file():
            return part
    raise MissingFileError(
        f"a TetGen mesh is a pair of files, but {source.with_suffix(suffix)} does not exist."
    )

"""What the readers of meshes share."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from ..base import Floats, Indices, InputError, NDArray
from .files import plain_text
from .limits import MOST_POINTS, require_held, require_within

DEEPEST_INCLUDE = 16


def read_with_meshio(source: Path, formats: Sequence[str]) -> Any:
    # meshio.read prints and exits on a bad file, so each format's own reader is called.
    failures = []
    for name in formats:
        try:
            return meshio._helpers.reader_map[name](str(source))
        except Exception as error:
            failures.append(error)
    raise failures[0]


def uncommented(source: Path) -> str:
    return re.sub(r"#.*", "", plain_text(source.read_bytes()))


def tidy_lines(text: str) -> list[str]:
    return [line for each in text.split("\n") if (line := " ".join(each.split()))]


def numbers(words: Sequence[str], what: str) -> Floats:
    try:
        return np.array(words, float)
    except ValueError as error:
        raise InputError(f"its {what} hold something that is not a number ({error}).") from error


def count_of(words: Sequence[str], what: str) -> int:
    """The number that a section starts with."""
    if not words or not words[0].isdecimal():
        raise InputError(f"its {what} do not start with their number.")
    require_within(int(words[0]), MOST_POINTS, what)
    return int(words[0])


def table(words: Sequence[str], rows: int, columns: int, what: str) -> Floats:
    require_held(rows * columns, len(words), f"numbers for {rows:,} {what}")
    return numbers(words, what).reshape(rows, columns)


def rows_of(labels: NDArray[Any], wanted: NDArray[Any]) -> Indices:
    """The position among `labels` of each vertex label in `wanted`."""
    order = np.argsort(labels, kind="stable")
    ranked = labels[order]
    if len(twice := ranked[1:][ranked[1:] == ranked[:-1]]):
        raise InputError(f"two of its vertices have the number {twice[0]:.0f}.")
    if len(unknown := wanted[~np.isin(wanted, ranked)]):
        raise InputError(f"an element names the vertex {unknown[0]:.10g}, which it does not have.")
    return order[np.searchsorted(ranked, wanted)]

"""A table with a row for each run: its name, and its parameters."""

import os
import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..base import InputError, PathLike, checks
from .files import reading
from .results import listed
from .table import Table, read_table
from .table_cells import is_number, number

_NAMING = re.compile(
    r"(run|case|sim(ulation)?|job|name|folder|dir(ectory)?|path|file|id|no|nr)"
    r"([_ .-]?(id|name|no|nr|number))?\.?|"
)
_ROW_NUMBER = re.compile(r"index|idx|row|level_0|unnamed: \d+|\.\.\.1")


def read_parameters(path: PathLike, runs: Sequence[str]) -> list[dict[str, float]]:
    """The parameters of each run, from a table in which any column may name the runs."""
    with reading(path, "table") as source:
        table = read_table(source)
        names = _names_of(runs)
        matches = [_matches(table, column, names) for column in range(len(table.names))]
        column = max(
            range(len(matches)), key=lambda n: (sum(map(bool, matches[n])), _names_runs(table, n))
        )
        if not any(matches[column]):
            raise InputError(
                f"none of its columns {listed(table.names)} names the runs {listed(runs)}. "
                "Add one that holds each run's folder or file."
            )
        rows = _row_of_each(table, column, matches[column], runs)
        found = _parameters(table, column, source)
        return [
            checks.parameters({name: values[row] for name, values in found.items()}) for row in rows
        ]


def _plain(name: str) -> str:
    plain = unicodedata.normalize("NFC", name).casefold()  # macOS stores an accent on its own
    return plain.replace("\\", "/").removeprefix("./").rstrip("/")


def _names_of(runs: Sequence[str]) -> list[set[str]]:
    """The names that a table may give each run: any stretch of its path that no other has."""
    found = []
    for run in runs:
        parts = _plain(os.path.abspath(run)).split("/")
        stretches = {
            "/".join(parts[a:b]) for a in range(len(parts)) for b in range(a + 1, len(parts) + 1)
        }
        bare = {known.removesuffix(end) for known in stretches for end in _endings(parts[-1])}
        found.append(stretches | bare | {_plain(run)})
    return [known - set().union(*found[:n], *found[n + 1 :]) for n, known in enumerate(found)]


def _endings(name: str) -> list[str]:
    suffixes = Path(name).suffixes
    return ["".join(suffixes[first:]) for first in range(len(suffixes))]


def _names_runs(table: Table, column: int) -> bool:
    """A data frame's index counts its rows. An index of refraction is no whole number."""
    name, texts = table.names[column].casefold(), table.texts(column)
    counts = all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)
    return bool(_NAMING.fullmatch(name) or (counts and _ROW_NUMBER.fullmatch(name)))


def _matches(table: Table, column: int, names: list[set[str]]) -> list[list[int]]:
    """The rows of each run. A spreadsheet saves the names 08 and 1.50 as 8 and 1.5, and in a column
    of runs, 3 also stands for run_03."""
    cells = list(map(_plain, table.texts(column)))
    values = [number(cell, table.decimal) for cell in cells]

    def rows_with(texts: Iterable[str]) -> list[int]:
        wanted = {number(text, ".") for text in texts} - {None}
        return [row for row, value in enumerate(values) if value in wanted]

    found = [
        [row for row, cell in enumerate(cells) if cell in known] or rows_with(known)
        for known in names
    ]
    if any(found) or not _names_runs(table, column) or not all(map(str.isdecimal, cells)):
        return found
    shortest = [re.findall(r"\d+", min(known, key=len, default="")) for known in names]
    return [rows_with(known if len(known) == 1 else ()) for known in shortest]


def _row_of_each(
    table: Table, column: int, matches: list[list[int]], runs: Sequence[str]
) -> list[int]:
    faults, used = [], [row for rows in matches for row in rows]
    if lost := [run for run, rows in zip(runs, matches, strict=True) if not rows]:
        faults.append(f"no row for the runs {listed(lost)}")
    if twice := [run for run, rows in zip(runs, matches, strict=True) if len(rows) > 1]:
        faults.append(f"several rows for the runs {listed(twice)}")
    if len(set(used)) < len(used):
        faults.append("one row for several runs")
    cells = enumerate(table.texts(column))
    if spare := [cell or f"line {table.lines[row]}" for row, cell in cells if row not in used]:
        faults.append(f"no run for the rows {listed(spare)}")
    if faults:
        raise InputError(f"there is {', and '.join(faults)}.")
    return used


def _parameters(table: Table, naming: int, source: Path) -> dict[str, np.ndarray]:
    found, ignored = {}, []
    for column, name in enumerate(table.names):
        texts = table.texts(column)
        # A folder may be named after its parameter's value.
        only_names = _names_runs(table, column) or not all(map(is_number, texts))
        if (column == naming and only_names) or not any(texts):
            continue
        if _names_runs(table, column) or not table.has_numbers(column):
            ignored.append(name)
        else:
            found[name] = table.numbers(column)
    if not found:
        raise InputError(f"none of its columns {listed(table.names)} holds a parameter's numbers.")
    if ignored:
        warnings.warn(f"the columns {listed(ignored)} of {source} are no parameters.", stacklevel=3)
    return found

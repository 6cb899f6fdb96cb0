"""CSV files as people save them: any separator, decimal commas, a title, empty rows."""

import csv
import io
import itertools
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base import Floats, InputError
from .files import plain_text

_SEPARATORS = "\t;,| "
_JUDGED_LINES = 200
_NUMBER = re.compile(r"[-+−]?(?=[.,]?\d)[\d.,' \u00a0\u202f]+([eEdD][-+−]?\d+)?|[-+]?(?i:nan|inf)")
_UNIT = re.compile(r"\s*(\[.*\]|\s\(.*\))$")
_ONLY_A_UNIT = re.compile(r"-?|\[.*\]|\(.*\)|\w{1,3}/[\w^]{1,4}")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #DIV/0!
_COMMA = re.compile(r"[-+]?(\d{1,3}(\.\d{3})+|\d*),\d+(e[-+]?\d+)?")
_DOT = re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d*)\.\d+(e[-+]?\d+)?")
_PLAIN = str.maketrans({"−": "-", "d": "e", "'": "", " ": "", "\u00a0": "", "\u202f": ""})


class Table(NamedTuple):
    names: list[str]
    """Without their units."""
    rows: list[list[str]]
    lines: list[int]
    decimal_comma: bool

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int) -> Floats:
        texts = self.texts(column)
        if not self.decimal_comma and not any("_" in text for text in texts):
            try:
                return np.array(texts, float)
            except ValueError:
                pass
        return np.array(
            [self._number(text, line, column) for text, line in zip(texts, self.lines, strict=True)]
        )

    def _number(self, text: str, line: int, column: int) -> float:
        plain = text.lower().translate(_PLAIN)
        decimal, group = ",." if self.decimal_comma else ".,"
        if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{decimal}\d+)?", plain):
            plain = plain.replace(group, "")
        try:
            if is_number(text) and group not in plain:
                return float(plain.replace(",", "."))
        except ValueError:
            pass
        raise InputError(
            f"{self.names[column]!r} in line {line} is {text!r}, which is not a number."
        )


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def read_table(source: Path) -> Table:
    text = plain_text(source.read_bytes())
    hint = re.match(r'"?sep=(.)"?\n', text)  # Excel's
    text = "\n" + text[hint.end() :] if hint else text
    head = "\n".join(text.split("\n", _JUDGED_LINES)[:_JUDGED_LINES])
    separator = hint[1] if hint else max(_SEPARATORS, key=lambda own: _merit(head, own))
    rows = _rows(text, separator)
    if (top := _header([cells for _, cells in rows[:_JUDGED_LINES]])) is None:
        raise InputError("it has no row of names with rows of numbers below it.")
    heads, above = rows[top][1], rows[top - 1][1] if top else []
    if len(above) >= len(heads) and all(above) and any(map(_ONLY_A_UNIT.fullmatch, heads)):
        heads = above
    names = [_UNIT.sub("", name).lstrip("#% ") for name in heads]
    body = [(line, cells) for line, cells in rows[top + 1 :] if not _COMMENT.match(cells[0])]
    for line, cells in body:
        if len(cells) > len(names):
            raise InputError(
                f"line {line} has {len(cells)} cells, but there are {len(names)} names."
            )
        cells += [""] * (len(names) - len(cells))
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"two of its columns are named {twice[0]!r}.")
    lines, cells_of = map(list, zip(*body, strict=True))
    return Table(names, cells_of, lines, _has_decimal_commas(cells_of, separator))


def _rows(text: str, separator: str) -> list[tuple[int, list[str]]]:
    """Each with its line's number, and without the empty cells at its end."""
    reader, found = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), []
    for row in reader:
        cells = [cell.strip() for cell in row]
        if separator == " " and cells[:1] in (["#"], ["%"]):
            cells[:2] = ["#" + "".join(cells[1:2])]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            found.append((reader.line_num, cells))
    return found


def _header(rows: list[list[str]]) -> int | None:
    """The last row of words before the numbers. A title or a note has fewer cells."""
    counts = Counter(len(row) for row in rows if any(map(is_number, row)))
    if not counts:
        return None
    width = max(counts, key=lambda own: (counts[own], own))
    for number, (row, below) in enumerate(itertools.pairwise(rows)):
        if len(row) >= width and not any(map(is_number, row)) and any(map(is_number, below)):
            return number
    return None


def _merit(text: str, separator: str) -> tuple[bool, bool, float]:
    """A decimal comma parts the rows, but not their names."""
    rows = [cells for _, cells in _rows(text, separator)]
    if (top := _header(rows)) is None:
        return False, False, 0
    fitting = np.mean([1 < len(row) <= len(rows[top]) for row in rows[top + 1 :]])
    return True, len(rows[top]) > 1, round(float(fitting), 1)


def _has_decimal_commas(rows: list[list[str]], separator: str) -> bool:
    """1,000 is one thousand only if other numbers show that the mark is a dot."""
    cells = [cell.lower().translate(_PLAIN) for row in rows for cell in row if "," in cell]
    if not (commas := [cell for cell in cells if _COMMA.fullmatch(cell)]):
        return False
    if not all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        return True
    return separator != "," and not any(_DOT.fullmatch(cell) for row in rows for cell in row)

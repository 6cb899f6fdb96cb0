"""Tables as people save them: any separator, decimal commas, a title, units, or a workbook."""

import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base import Floats, InputError
from .files import decode_text, plain_text
from .table_cells import SHARES, are_units, decimal_mark, is_number, number, quantity
from .workbook import is_workbook, sheets_of

_SEPARATORS = "\t;,| "
_JUDGED_LINES = 200
_UNIT = re.compile(r"\s*(\[[^\[]*\]|\s\(.*\))$")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #DIV/0!

Rows = list[tuple[int, list[str]]]
"""Each with its line's number, and without the empty cells at its end."""


class Table(NamedTuple):
    names: list[str]
    """Without their units, unless only those tell them apart."""
    rows: list[list[str]]
    lines: list[int]
    decimal: str

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def has_numbers(self, column: int) -> bool:
        return any(quantity(row[column]) for row in self.rows[:_JUDGED_LINES])

    def numbers(self, column: int) -> Floats:
        """Values may share a unit. Percentages become fractions."""
        texts, name = self.texts(column), self.names[column]
        if self.decimal == "." and not any("_" in text for text in texts):
            try:
                return np.array(texts, float)
            except ValueError:
                pass
        parts = [quantity(text) or (text, "") for text in texts]
        values = [number(digits, self.decimal) for digits, _ in parts]
        for line, text, value in zip(self.lines, texts, values, strict=True):
            if value is None:
                raise InputError(f"{name!r} in line {line} is {text!r}, which is not a number.")
        units = {
            unit: text for (_, unit), text, value in zip(parts, texts, values, strict=True) if value
        }
        if len(units) > 1:
            first, second, *_ = units.values()
            line = self.lines[texts.index(second)]
            raise InputError(
                f"{name!r} in line {line} is {second!r}, in another unit than {first!r}."
            )
        if (unit := next(iter(units), "")) in SHARES:
            warnings.warn(
                f"{name!r} is read as a fraction, so 1{unit} is {1 / SHARES[unit]:g}.", stacklevel=2
            )
        return np.asarray(np.array(values, float) / SHARES.get(unit, 1))


def read_table(source: Path) -> Table:
    if is_workbook(source):
        return _table(source, _sheet(source), ",")
    text = plain_text(content := source.read_bytes())
    hint = re.match(r'"?sep=(.)"?\n', text)  # Excel's
    text = "\n" + text[hint.end() :] if hint else text
    head = "\n".join(text.split("\n", _JUDGED_LINES)[:_JUDGED_LINES])
    separator = hint[1] if hint else max(_SEPARATORS, key=lambda mark: _merit(head, mark))
    table = _table(source, _rows(text, separator), separator)
    if (odd := [name for name in table.names if not name.isascii()]) and not _is_unicode(content):
        warnings.warn(
            f"{source} is not UTF-8, so it is read as Western European. If {odd[0]!r} is wrong, "
            "save it as CSV UTF-8.",
            stacklevel=2,
        )
    return table


def _is_unicode(content: bytes) -> bool:
    try:
        return bool(decode_text(content))
    except UnicodeDecodeError:
        return False


def _sheet(source: Path) -> Rows:
    sheets = {name: _trimmed(list(enumerate(rows, 1))) for name, rows in sheets_of(source).items()}
    filled = [name for name, rows in sheets.items() if _header(rows) is not None]
    if filled[1:]:
        warnings.warn(
            f"of {source}, only the sheet {filled[0]!r} is read, not {filled[1:]}.", stacklevel=2
        )
    return sheets[filled[0]] if filled else []


def _table(source: Path, rows: Rows, separator: str) -> Table:
    if (found := _header(rows)) is None:
        raise InputError("it has no row of names with rows of numbers below it.")
    body = [(line, cells) for line, cells in rows[found[1] :] if not _COMMENT.match(cells[0])]
    names = _names(rows[found[0]][1], max(len(cells) for _, cells in body), separator)
    for line, cells in body:
        if len(cells) > len(names):
            raise InputError(
                f"line {line} has {len(cells)} cells, but there are {len(names)} names."
            )
        cells += [""] * (len(names) - len(cells))
    lines, cells_of = map(list, zip(*body, strict=True))
    mark, unclear = decimal_mark(list(zip(*cells_of, strict=True)), separator)
    if unclear:
        value = number((quantity(unclear) or [""])[0], mark)
        warnings.warn(
            f"{unclear} in {source} is read as {value:g}. If that is wrong, save the numbers with "
            "no separator of thousands, and with four decimals.",
            stacklevel=2,
        )
    return Table(names, cells_of, lines, mark)


def _names(heads: list[str], width: int, separator: str) -> list[str]:
    whole = [
        unicodedata.normalize("NFC", name).lstrip("#% ")
        for name in _mended(heads, width, separator)
    ]
    bare = [_UNIT.sub("", name) for name in whole]
    names = [
        short if bare.count(short) == 1 else full for short, full in zip(bare, whole, strict=True)
    ]
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"two of its columns are named {twice[0]!r}.")
    return names


def _mended(heads: list[str], width: int, separator: str) -> list[str]:
    """The headings, with unquoted names such as "T @ h=1, q=2" or "stress (x, y)" rejoined."""
    names: list[str] = []
    for head in heads:
        last = names[-1] if names else ""
        is_open = sum(map(last.count, "([")) > sum(map(last.count, ")]"))
        if len(heads) > width and (is_open or ("=" in last and re.match(r"\w+\s*=", head))):
            names[-1] += f"{separator} {head}" if separator != " " else f" {head}"
        else:
            names.append(head)
    if len(names) > width and any("=" in name for name in names) and separator in ", ":
        raise InputError(
            f"it has {len(names)} names over {width} columns, so some seem to hold the separator. "
            "Put those in quotes."
        )
    return names


def _rows(text: str, separator: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = _trimmed([(reader.line_num, row) for row in reader])
    for _, cells in rows if separator == " " else ():
        if cells[0] in "#%" and cells[0]:
            cells[:2] = ["#" + "".join(cells[1:2])]
    return rows


def _trimmed(rows: Rows) -> Rows:
    found = [(line, [cell.strip() for cell in row]) for line, row in rows]
    for _, cells in found:
        while cells and not cells[-1]:
            cells.pop()
    return [(line, cells) for line, cells in found if cells]


def _header(numbered: Rows) -> tuple[int, int] | None:
    """The places of the names and of the first numbers. A title or a note has fewer cells."""
    rows = [cells for _, cells in numbered[:_JUDGED_LINES]]
    is_data = [any(map(quantity, row)) and not are_units(row) for row in rows]
    if not (counts := Counter(len(row) for row, data in zip(rows, is_data, strict=True) if data)):
        return None
    width, found = max(counts, key=lambda count: (counts[count], count)), []
    for first in (n for n in range(1, len(rows)) if is_data[n] and not is_data[n - 1]):
        above = rows[first - 2] if first > 1 and not is_data[first - 2] else []
        has_units = len(above) >= max(width, len(rows[first - 1])) and are_units(rows[first - 1])
        top = first - 1 - (has_units and all(above[1:]))
        if len(rows[top]) >= width and not any(map(is_number, rows[top])):
            found.append((top, first))
    # Lines such as "Version, 2" also look like a table, but are fewer and have other names.
    while len(found) > 1 and rows[found[0][0]] != rows[found[1][0]]:
        notes = rows[found[0][1] : found[1][0]]
        are_more = sum(is_data[found[0][1] : found[1][0]]) > sum(is_data[found[1][1] :])
        if are_more or any(is_number(row[0]) for row in notes):
            break
        found.pop(0)
    return found[0] if found else None


def _merit(text: str, separator: str) -> tuple[bool, bool, float]:
    """A decimal comma parts the rows, but not their names."""
    rows = _rows(text, separator)
    if (found := _header(rows)) is None:
        return False, False, 0
    width = len(rows[found[0]][1])
    fitting = np.mean([1 < len(row) <= width for _, row in rows[found[1] :]])
    return True, width > 1, round(float(fitting), 1)

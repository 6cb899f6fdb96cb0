"""Excel's workbooks, through openpyxl."""

import io
import warnings
import zipfile
from pathlib import Path

from ..base import InputError
from .files import head_of
from .limits import LARGEST_WORKBOOK, require_within

_ZIP, _OLD_OFFICE = b"PK\3\4", b"\xd0\xcf\x11\xe0"


def is_workbook(source: Path) -> bool:
    return head_of(source, 4) in (_ZIP, _OLD_OFFICE)


def sheets_of(source: Path) -> dict[str, list[list[str]]]:
    """The visible ones, with each formula's last value."""
    from openpyxl import load_workbook

    content = io.BytesIO(source.read_bytes())
    members = zipfile.ZipFile(content).infolist() if zipfile.is_zipfile(content) else []
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise InputError("it is a spreadsheet of a kind that is not read. Save it as CSV or .xlsx.")
    require_within(sum(member.file_size for member in members), LARGEST_WORKBOOK, "bytes")
    with warnings.catch_warnings(action="ignore"):  # of styles
        sheets = load_workbook(content, read_only=True, data_only=True).worksheets
        found = {}
        for sheet in (each for each in sheets if each.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state a wrong size
            found[sheet.title] = [
                ["" if cell is None else str(cell) for cell in row] for row in sheet.values
            ]
    return found

"""What a table's cell may hold, as people and spreadsheets write it."""

import re
from collections.abc import Sequence

_DIGITS = r"[-+−]?(?=[.,]?\d)[\d.,' \u00a0\u202f]+([eEdD][-+−]?\d+)?"
_NUMBER = re.compile(rf"{_DIGITS}|[-+]?(?i:nan|inf)")
_DATE = re.compile(r"\d{1,2}\.\d{1,2}\.(\d\d){1,2}|\d{4}\.\d{1,2}\.\d{1,2}")
_SYMBOL = (
    r"([GMkhcmµμunp]?(m|g|s|A|K|mol|Hz|N|Pa|J|W|Wh|V|T|F|H|S|C|Ω|[oO]hm|[lL]|bar|rad)"
    r"|[°º][CF]?|deg\s?[CF]?|%|‰|sec|min|hr?|d|yr|t|rpm|atm|psi|in|ft|lbf?|dB|ppm|[€$£])"
)
_POWER = rf"{_SYMBOL}(\^?-?\d|\*\*-?\d|⁻?[¹²³])?"
_UNIT = re.compile(rf"(1|{_POWER})([ /*·.]\(?{_POWER}\)?)+|{_POWER}")
_MARKED_UNIT = re.compile(r"-?|\[.*\]|\(.*\)|\w{1,3}/[\w^]{1,4}")
_QUANTITY = re.compile(rf"(?P<number>{_DIGITS})\s*(?P<unit>\D.*)")
_COMMA = re.compile(r"[-+]?(\d{1,3}(\.\d{3})+|\d*),\d+(e[-+]?\d+)?")
_DOT = re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d*)\.\d+(e[-+]?\d+)?")
_PLAIN = str.maketrans({"−": "-", "d": "e", "'": "", " ": "", "\u00a0": "", "\u202f": ""})

SHARES = {"%": 100, "‰": 1000}


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and not _DATE.fullmatch(text)


def quantity(text: str) -> tuple[str, str] | None:
    """The number and the unit, which may be empty."""
    if is_number(text):
        return text, ""
    found = _QUANTITY.fullmatch(text)
    # A run is often called 2d or 3t.
    if found and _UNIT.fullmatch(found["unit"]) and not re.fullmatch(r"\d+[dt]", text):
        return found["number"].strip(), found["unit"]
    return None


def are_units(cells: Sequence[str]) -> bool:
    """Whether a row may hold the units of the names above it. A pure number's is 1."""
    words = [cell for cell in cells if cell not in ("1", "")]
    if any(map(is_number, words)) or len(words) < 1 + ("1" in cells):
        return False
    marked = [bool(_MARKED_UNIT.fullmatch(cell)) for cell in cells]
    bare = (cell == "1" or _UNIT.fullmatch(cell) for cell in cells)
    return any(m and cell for m, cell in zip(marked, cells, strict=True)) or all(
        map(any, zip(marked, bare, strict=True))
    )


def number(text: str, decimal: str) -> float | None:
    """The number in `text` under this decimal mark, or None. The other mark may part thousands."""
    plain, group = text.lower().translate(_PLAIN), ",.".replace(decimal, "")
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{decimal}\d+)?", plain):
        plain = plain.replace(group, "")
    try:
        return float(plain.replace(",", ".")) if is_number(text) and group not in plain else None
    except ValueError:
        return None


def decimal_mark(columns: Sequence[Sequence[str]], separator: str) -> tuple[str, str]:
    """A table's, and a cell such as 1.000 if nothing in the table settles how to read that."""
    unclear: dict[str, list[tuple[str, Sequence[str]]]] = {",": [], ".": []}
    for mark, pattern in ((",", _COMMA), (".", _DOT)):
        for column in columns:
            for text in (text for text in column if mark in text):
                plain = (quantity(text) or [""])[0].lower().translate(_PLAIN)
                if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}\{mark}\d{{3}}", plain):
                    unclear[mark].append((text, column))
                elif pattern.fullmatch(plain):
                    return mark, ""
                elif re.fullmatch(rf"[-+]?\d{{1,3}}(\{mark}\d{{3}}){{2,}}", plain):
                    return ",.".replace(mark, ""), ""
    mark = "," if unclear[","] else "."
    if separator == "," or not unclear[mark] or all(unclear.values()):
        return ".", ""
    # A format that prints 1.000 for one would not print 500 beside it.
    for text, column in unclear[mark]:
        if text.endswith("0") and any(map(str.isdecimal, column)) and separator in ";\t":
            return ",.".replace(mark, ""), text
    return mark, unclear[mark][0][0] if separator == ";" else ""

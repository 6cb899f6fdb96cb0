"""Case files, in TOML. See docs/cases.md."""

import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from ...base import InputError, PathLike
from ...io.files import decode_text, reading, require_version
from ...io.limits import require_within
from ...io.writing import write_bytes

VERSION = 1
LARGEST_CASE_FILE = 16 << 20


def read_case(path: PathLike) -> dict[str, Any]:
    with reading(path, "case file") as source:
        require_within(source.stat().st_size, LARGEST_CASE_FILE, "bytes")
        try:
            text = decode_text(source.read_bytes())
            tables = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        except UnicodeDecodeError as error:
            raise InputError("it is not text in UTF-8 or UTF-16. Save it as UTF-8.") from error
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"it is not valid TOML: {error}.") from error
        if isinstance(version := tables.get("format_version"), int):
            require_version(source, version, VERSION)
        return tables


def write_case(tables: Mapping[str, Any], path: PathLike) -> None:
    write_bytes(path, tomli_w.dumps(tables).encode())

"""Paths, text, and the errors that all file formats share."""

import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree as ET

from ..base import CromError, FileError, FormatError, InputError, MissingFileError, PathLike, checks

# Where Windows' western code page differs from Latin-1.
_WINDOWS_SIGNS = {n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(0x80, 0xA0)}

watchers: list[Callable[[Path], None]] = []
"""They are told of each file that is about to be read."""


def beside(index: Path, name: str) -> Path:
    """A file that `index` names. Windows writes its paths with backslashes."""
    path = index.parent / name.strip()
    return path if path.exists() else index.parent / name.strip().replace("\\", "/")


@contextmanager
def reading(path: PathLike, what: str) -> Iterator[Path]:
    """Turns whatever a reader raises into an error that names the file."""
    source = checks.path(path)
    if not source.exists():
        raise MissingFileError(f"the {what} {source} does not exist. Check the path.")
    if not os.access(source, os.R_OK):
        raise FileError(f"the {what} {source} may not be read. Check its permissions.")
    if source.is_file() and source.stat().st_size == 0:
        raise FormatError(f"the {what} {source} is empty.")
    try:
        for watcher in watchers:
            watcher(source)
        yield source
    except FileError:
        raise
    except CromError as error:
        raise FormatError(f"cannot use the {what} {source}: {error}") from error
    except MemoryError as error:
        raise FileError(f"the {what} {source} needs more memory than there is.") from error
    except (Exception, SystemExit) as error:  # other people's parsers raise anything, or exit
        cause = f"{type(error).__name__}: {error}".rstrip(": ")
        raise FormatError(
            f"cannot read the {what} {source}: it is damaged, or in another format ({cause})."
        ) from error


def head_of(source: Path, size: int) -> bytes:
    with source.open("rb") as file:
        return file.read(size)


@contextmanager
def scratch_file(name: str, content: bytes) -> Iterator[Path]:
    """A temporary file, for a library that reads only from a path."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_bytes(content)
        yield path


def decode_text(content: bytes) -> str:
    """Text in the encoding that its byte-order mark names, or else UTF-8."""
    if content.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        return content.decode("utf-32")
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def plain_text(content: bytes) -> str:
    """The text with plain line ends, for formats that are ASCII but for names and comments."""
    try:
        text = decode_text(content)
    except UnicodeDecodeError:
        text = content.decode("latin-1").translate(_WINDOWS_SIGNS)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def xml_content(source: Path) -> bytes:
    content = source.read_bytes()
    if not content.startswith(b"<?xml") or b"\0" in content[:8]:
        # An editor that adds a byte-order mark leaves the declared encoding as it was.
        content = re.sub(r"^<\?xml.*?\?>", "", decode_text(content).lstrip()).encode()
    return content


def xml_root(source: Path) -> ET.Element:
    try:
        return ET.fromstring(xml_content(source))
    except ET.ParseError as error:
        raise InputError(f"it is not valid XML ({error}).") from error


def require_version(source: Path, found: int, newest: int) -> None:
    if not 1 <= found <= newest:
        raise FormatError(
            f"{source} has format version {found}, but this release reads up to version {newest}. "
            "Upgrade crom-fast."
        )

"""Writes after which, whatever stops them, a result is either all old or all new."""

import filecmp
import os
import re
import shutil
import socket
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ..base import CromError, FileError, PathLike, checks

# A partial file that another machine has not touched for so long was abandoned.
_ABANDONED_SECONDS = 3600
_PARTIAL = re.compile(r"\..+?\.(?:([0-9a-f]{8})-(\d+)\.)?[0-9a-f]{8}\.partial")

_held_back: ContextVar[list[tuple[Path, Path]] | None] = ContextVar("held back", default=None)


def _machine() -> str:
    """Processes' numbers mean the same only within one machine, and on Linux one container."""
    space = os.readlink("/proc/self/ns/pid") if os.path.exists("/proc/self/ns/pid") else ""
    return f"{zlib.crc32((socket.gethostname() + space).encode(errors='replace')):08x}"


def _partial_of(target: Path) -> Path:
    writer = f"{_machine()}-{os.getpid()}.{uuid.uuid4().hex[:8]}"
    return target.parent / f".{target.name[:160]}.{writer}.partial"


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


def _has_ended(process: int) -> bool:
    try:
        os.kill(process, 0)
    except (OSError, OverflowError) as error:
        return not isinstance(error, PermissionError)
    return False


def remove_abandoned(folder: Path) -> None:
    """Delete what killed writers left in a folder."""
    for path in folder.glob(".*.partial"):
        if found := _PARTIAL.fullmatch(path.name):
            with suppress(OSError):
                is_old = time.time() - path.stat().st_mtime > _ABANDONED_SECONDS
                is_own = os.name == "posix" and found[1] == _machine()
                if _has_ended(int(found[2])) if is_own else is_old:
                    _remove(path)


@contextmanager
def _failing_for(target: Path) -> Iterator[None]:
    try:
        yield
    except CromError:
        raise
    except OSError as error:
        raise FileError(
            f"cannot write {target}: {error.strerror or error}. Any earlier file is unchanged."
        ) from error


def _flush(path: Path) -> None:
    for file in filter(Path.is_file, path.rglob("*")) if path.is_dir() else [path]:
        with file.open("rb+") as written:
            os.fsync(written.fileno())


@contextmanager
def _staged(target: Path) -> Iterator[Path]:
    partial = _partial_of(target)
    try:
        with _failing_for(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.parent.suffix != ".partial":
                remove_abandoned(target.parent)
            yield partial
    finally:
        if (partial, target) not in (_held_back.get() or ()):
            _remove(partial)


@contextmanager
def writing(path: PathLike) -> Iterator[Path]:
    """Yields a temporary path, which replaces `path` only once it is complete and on disk."""
    with _staged(target := checks.path(path)) as partial:
        yield partial
        _flush(partial)
        if (held := _held_back.get()) is None:
            partial.replace(target)
        else:
            held.append((partial, target))


@contextmanager
def writing_folder(target: Path) -> Iterator[Path]:
    """A folder to write in, which becomes `target` once all is written.

    An existing target gets the files that differ, and keeps what was added to it, such as a build.
    """
    with _staged(target := target.resolve()) as partial:
        partial.mkdir()
        yield partial
        _flush(partial)
        if not target.exists():
            partial.replace(target)
            return
        for file in sorted(filter(Path.is_file, partial.rglob("*"))):
            (place := target / file.relative_to(partial)).parent.mkdir(parents=True, exist_ok=True)
            if not (place.is_file() and filecmp.cmp(file, place, shallow=False)):
                file.replace(place)


def write_bytes(path: PathLike, content: bytes) -> None:
    with writing(path) as partial:
        partial.write_bytes(content)


@contextmanager
def together() -> Iterator[None]:
    """The files written within replace the old ones only once all are complete. The old ones go
    first, but for the very first, so not even a kill leaves an old one beside a new one."""
    token = _held_back.set(held := list[tuple[Path, Path]]())
    try:
        yield
        for _, target in held[1:]:
            with _failing_for(target):
                target.unlink(missing_ok=True)
        for partial, target in held:
            with _failing_for(target):
                partial.replace(target)
    finally:
        _held_back.reset(token)
        for partial, _ in held:
            _remove(partial)


def write_indexed(index: Path, data: Path, write: Callable[[Path], Callable[[str], bytes]]) -> None:
    """An index, and beside it the file or the folder `data` that it names.

    `write` makes that at a given path, and returns the index's content for each name of it. Two
    files cannot change at once, so the index first moves to the new data under a passing name.
    """
    passing = data.with_name(f"{data.name}.new-{uuid.uuid4().hex[:8]}")
    with (
        _staged(index) as first,
        _staged(index) as last,
        _staged(data) as new,
        _staged(data) as twin,
    ):
        content = write(new)
        first.write_bytes(content(passing.name))
        last.write_bytes(content(data.name))
        for path in (new, first, last):
            _flush(path)
        if index.exists():
            shutil.copytree(new, twin, copy_function=_link) if new.is_dir() else _link(new, twin)
            twin.replace(passing)
            first.replace(index)
        _remove(data)
        new.replace(data)
        last.replace(index)
    for other in data.parent.iterdir():
        if re.fullmatch(re.escape(data.name) + r"\.new-[0-9a-f]{8}", other.name):
            _remove(other)


def _link(source: PathLike, target: PathLike) -> None:
    try:
        os.link(source, target)
    except OSError:  # some file systems have no links
        shutil.copyfile(source, target)

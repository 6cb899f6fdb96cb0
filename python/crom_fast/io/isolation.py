"""Runs readers in a child process, since a damaged file can crash or stall a native library.

The child gets time and memory in proportion to the files that it opens. It is kept for reuse.
"""

import atexit
import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

from ..base import CromError, FileError, FormatError
from . import files

_T = TypeVar("_T")
# Seconds of the processor, so that a slow disk or a busy machine does not count.
_SECONDS, _BYTES_PER_SECOND = 15, 200_000
_SPARE_BYTES, _HIGHEST_COMPRESSION = 4 << 30, 1000
# Locks fail on NFS and Lustre, and HDF5 then refuses a good file.
_SETTINGS = {"OPENBLAS_NUM_THREADS": "1", "HDF5_USE_FILE_LOCKING": "FALSE"}
_READY = b"crom-fast reads\n"


def result(work: Callable[..., _T], *arguments: Any) -> _T:
    found: list[_T] = list(streamed(_once, work, *arguments))
    return found[0]


def _once(work: Callable[..., _T], *arguments: Any) -> Iterator[_T]:
    yield work(*arguments)


def streamed(work: Callable[..., Iterator[_T]], *arguments: Any) -> Iterator[_T]:
    """Run `work` in a child process, and pass on what it yields, warns of and raises.

    The child is at most one item ahead.
    """
    child, finished, said = _idle_child() or _Child(), False, list[str]()
    try:
        for kind, content in child.answers((os.getcwd(), work, arguments)):
            finished = kind in ("end", "error")
            if kind == "item":
                yield content
            elif kind == "warning":
                said.append(content)
            elif kind == "error":
                raise content
    finally:
        if finished:
            _idle.append(child)
        else:
            child.stop()
    for message in dict.fromkeys(said):  # each frame may say the same
        warnings.warn(message, stacklevel=2)


class _Child:
    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115  it lasts as long as the child
        self._is_ready = False
        settings = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | settings | _SETTINGS,
        )

    def answers(self, request: object) -> Iterator[tuple[str, Any]]:
        assert self.process.stdin
        assert self.process.stdout
        kind, opened = "", None
        try:
            _send(self.process.stdin, request)
            while not self._is_ready:  # Python's own start may print
                if not (line := self.process.stdout.readline()):
                    raise EOFError
                self._is_ready = line.endswith(_READY)
            while kind != "end":
                kind, content = pickle.load(self.process.stdout)
                opened = content if kind == "opened" else opened
                yield kind, content
        except (EOFError, BrokenPipeError, pickle.UnpicklingError) as error:
            raise self._death(opened) from error

    def _death(self, opened: str | None) -> FileError:
        code = self.process.wait()
        if opened is None:
            self._errors.seek(0)
            said = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            return FileError(f"the process that reads files did not start ({said or code}).")
        fate = "never finished" if -code == getattr(signal, "SIGPROF", None) else "crashed"
        return FormatError(
            f"cannot read {opened}: its format's library {fate} on it. "
            "It is damaged, or too large for the memory."
        )

    def stop(self) -> None:
        self.process.kill()
        with suppress(OSError):
            self.process.__exit__(None, None, None)
        self._errors.close()


_idle: list[_Child] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def _idle_child() -> _Child | None:
    with suppress(IndexError):
        while (child := _idle.pop()).process.poll() is not None:
            child.stop()
        return child
    return None


@atexit.register
def _stop_all() -> None:
    while child := _idle_child():
        child.stop()


def _send(channel: IO[bytes], message: object) -> None:
    pickle.dump(message, channel, pickle.HIGHEST_PROTOCOL)
    channel.flush()


class _Allowance:
    """The memory and time of one request. Only Linux enforces both, and Windows neither."""

    def __init__(self, channel: IO[bytes]) -> None:
        self._channel, self._sizes, self._bytes = channel, dict[Path, int](), 0

    def opened(self, path: Path) -> None:
        _send(self._channel, ("opened", str(path)))
        new = path not in self._sizes
        if new:
            within = path.rglob("*") if path.is_dir() else iter([path])
            self._sizes[path] = sum(each.stat().st_size for each in within if each.is_file())
        self.add(new * self._sizes[path])

    def add(self, size: int) -> None:
        self._bytes += size
        if sys.platform != "win32":
            signal.setitimer(signal.ITIMER_PROF, _SECONDS + self._bytes / _BYTES_PER_SECOND)
        if sys.platform == "linux":
            import resource

            used = int(re.findall(r"VmData:\s*(\d+)", Path("/proc/self/status").read_text())[0])
            wanted = min(1024 * used + _SPARE_BYTES + _HIGHEST_COMPRESSION * self._bytes, 1 << 62)
            hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
            resource.setrlimit(
                resource.RLIMIT_DATA, (wanted if hard < 0 else min(wanted, hard), hard)
            )


_allowance: _Allowance | None = None


def allow(size: int) -> None:
    """Raise the allowance for work on `size` bytes that a file turned out to hold."""
    if _allowance:
        _allowance.add(size)


def serve() -> None:
    global _allowance
    channel = os.fdopen(os.dup(1), "wb")
    channel.write(_READY)
    os.dup2(2, 1)  # libraries print
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def pass_on(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if category is UserWarning:
            _send(channel, ("warning", str(message)))

    warnings.showwarning = pass_on
    warnings.simplefilter("always", UserWarning)
    with suppress(EOFError, BrokenPipeError):
        while True:
            folder, work, arguments = pickle.load(sys.stdin.buffer)
            os.chdir(folder)
            _allowance = _Allowance(channel)
            files.watchers[:] = [_allowance.opened]
            try:
                for item in work(*arguments):
                    _send(channel, ("item", item))
                _send(channel, ("end", None))
            except CromError as error:
                # Without its cause, which may hold what cannot be pickled.
                _send(channel, ("error", type(error)(str(error))))

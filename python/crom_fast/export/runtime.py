"""The runtime's sources, and its FMU library for each platform."""

import importlib.util
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..base import FileError, InputError, checks, core, threaded

_SHIPPED = Path(core.__file__).parent / "runtime"
_FLAGS = {"portable": [], "neon": [], "avx2": ["-mavx2", "-mfma"]}
_COMPILING = "-std=c++17 -g0 -fPIC -fvisibility=hidden -fno-math-errno -I."
_ZIG_SYSTEMS = {"linux": "linux-gnu.2.28", "darwin": "macos.11.0", "windows": "windows-gnu"}
_LINKING = {
    "linux": ["-Wl,--version-script=fmi/symbols.map"],
    "darwin": ["-Wl,-install_name,model.dylib"],
    "windows": [],
}


class Platform(NamedTuple):
    """A processor and an operating system, as FMI 3 names them."""

    machine: str
    system: str

    @property
    def suffix(self) -> str:
        return {"windows": ".dll", "darwin": ".dylib"}.get(self.system, ".so")

    def folder(self, fmi: int) -> str:
        if fmi == 2 and (self.machine == "x86_64" or self == HERE):
            return f"{self.system.replace('windows', 'win')}64"
        return f"{self.machine}-{self.system}"


HERE = Platform(
    "aarch64" if platform.machine().lower() in ("arm64", "aarch64") else "x86_64",
    platform.system().lower(),
)
_ALL = [Platform(m, s) for s in ("linux", "darwin") for m in ("x86_64", "aarch64")] + [
    Platform("x86_64", "windows")
]
_NAMES = {
    "windows": _ALL[4:],
    "macos": _ALL[2:4],
    "linux": _ALL[:1],
    "win64": _ALL[4:],
    "darwin64": _ALL[2:3],
    "linux64": _ALL[:1],
    **{"-".join(each): [each] for each in _ALL},
}


def platforms_of(names: Iterable[str]) -> list[Platform]:
    """This platform, and those that are named."""
    named = (_NAMES[checks.choice("a platform", name, _NAMES)] for name in names)
    return sorted({HERE}.union(*named))


def sources(fmi: int | None) -> dict[str, bytes]:
    """The runtime's sources by their paths: for an FMU, or with None for the C library."""

    def is_wanted(path: Path) -> bool:
        if path.parent.name == "fmi":
            return (
                fmi is not None
                and not path.name.startswith("fmi3" if fmi == 2 else "fmi2")
                and path.suffix != ".map"
            )
        return fmi is None or path.name not in ("crom.h", "crom.cpp", "core.cmake")

    paths = sorted(path for path in (_SHIPPED / "sources").rglob("*") if path.is_file())
    return {
        p.relative_to(_SHIPPED / "sources").as_posix(): p.read_bytes()
        for p in paths
        if is_wanted(p)
    }


def library(target: Platform, fmi: int) -> bytes:
    if target == HERE:
        return (_SHIPPED / f"fmi{fmi}.library").read_bytes()
    if importlib.util.find_spec("ziglang") is None:
        raise InputError(f"building for {target.system} needs ziglang. Run `pip install ziglang`.")
    with tempfile.TemporaryDirectory() as folder:
        return _built(target, fmi, Path(folder) / f"model{target.suffix}").read_bytes()


def _built(target: Platform, fmi: int, out: Path) -> Path:
    """The library, with each kernel compiled for each instruction set, as in csrc/core.cmake."""
    wide = "avx2" if target.machine == "x86_64" else "neon"
    common = f"-target {target.machine}-{_ZIG_SYSTEMS[target.system]} -O2".split()
    flags = [*common, *_COMPILING.split()]
    flags += [f"-DCROM_HAS_{isa}={int(isa == wide)}" for isa in ("avx512", "avx2", "neon")]
    jobs: list[list[str]] = []
    for name in (name for name in sources(fmi) if name.endswith(".cpp")):
        for isa in ("portable", wide) if name.endswith("backend.cpp") else ("portable",):
            macros = f"-DCROM_ISA={isa}", f'-DCROM_VEC_HEADER="simd/vec_{isa}.hpp"'
            compiled = str(out.with_name(f"{len(jobs)}.o"))
            jobs.append([*flags, *_FLAGS[isa], *macros, "-c", name, "-o", compiled])
    threaded(_zig, jobs)
    objects = [job[-1] for job in jobs]
    _zig([*common, "-shared", "-s", *_LINKING[target.system], *objects, "-o", str(out)])
    return out


def _zig(arguments: list[str]) -> None:
    command = [sys.executable, "-m", "ziglang", "c++", *arguments]
    done = subprocess.run(
        command, cwd=_SHIPPED / "sources", capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        raise FileError(f"ziglang could not build the FMU's library: {done.stderr[-2000:]}")

"""A case's output folder. Each result is stored with a key of all that it depends on."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from ..base import FileError, FormatError
from ..data import Model, Snapshots, load
from ..io.writing import remove_abandoned, together, write_bytes
from .cases import Definition
from .cases.toml_file import write_case

_MARKER = ".crom-fast"
_RESULTS = (
    "case.toml",
    "model.safetensors",
    "model-r3.safetensors",
    "report.html",
    "report.json",
    "snapshots",
    "paraview",
    "variants",
    "compare.html",
    "compare.json",
    "sweep-*.html",
    "sweep-*.json",
)


def key_of(*parts: Any) -> str:
    def digest(array: Any) -> str:
        return f"{array.shape} {hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()}"

    text = json.dumps(parts, sort_keys=True, default=digest)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def default_folder(case: Definition) -> Path:
    """The folder that the case file came from, if that holds its results."""
    beside = case.source.parent
    is_own = case.source.name == "case.toml" and (beside / _MARKER).exists()
    return beside if is_own else Path("out") / case.name


class Workspace:
    def __init__(self, case: Definition, folder: Path) -> None:
        self.case, self.folder = case, folder
        self._claimed = False

    def claim(self) -> None:
        """Marks the folder as the package's own, and writes the complete case into it."""
        if self._claimed:
            return
        target = self.folder / "case.toml"
        source = self.case.source  # which a worker on another machine may not have
        is_source = target.exists() and source.exists() and target.samefile(source)
        if not (self.folder / _MARKER).exists():
            self._require_no_results(_RESULTS[is_source:])
            write_bytes(
                self.folder / _MARKER, b"crom-fast may replace the results in this folder.\n"
            )
        if not (is_source and self._source_says_it_all()):
            write_case(self.case.tables(), target)
        for folder in (self.folder, self.folder / "snapshots"):
            remove_abandoned(folder)
        self._claimed = True

    def _require_no_results(self, patterns: tuple[str, ...]) -> None:
        found = [path for pattern in patterns for path in self.folder.glob(pattern)]
        if found and not (self.folder / _MARKER).exists():  # a worker may have just claimed it
            raise FileError(
                f"{self.folder} holds a {found[0].name} that crom-fast did not write. "
                "Choose another folder with --out."
            )

    def _source_says_it_all(self) -> bool:
        """Whether the case file holds every setting. It is then left alone, with its comments."""
        return Definition.read(self.case.source).settings == self.case.settings

    def run_path(self, name: str, key: str) -> Path:
        return self.folder / "snapshots" / f"{name}.{key}.h5"

    def stored_run(self, name: str, key: str) -> Snapshots | None:
        try:
            return Snapshots.read(self.run_path(name, key))
        except (FileNotFoundError, FormatError):
            return None

    def store_run(self, name: str, key: str, run: Snapshots) -> None:
        path = self.run_path(name, key)
        run.save(path)
        for stale in path.parent.glob(f"{name}.{'?' * len(key)}.h5"):
            if stale != path:
                stale.unlink(missing_ok=True)

    def model_path(self, name: str) -> Path:
        return self.folder / f"{name}.safetensors"

    def stored_model(self, name: str, training_key: str) -> Model | None:
        try:
            model = load(self.model_path(name))
        except (FileNotFoundError, FormatError):
            return None
        return model if model.settings.get("keys", {}).get("train") == training_key else None

    def store_model(self, name: str, stage: str, key: str, model: Model) -> None:
        model.settings.setdefault("keys", {})[stage] = key
        with together():
            model.save(self.model_path(name))
            for report in ("report.json", "report.html") if name == "model" else ():
                (self.folder / report).unlink(missing_ok=True)  # it vouches for the old one

    def checkpoint_path(self, key: str) -> Path:
        return self.folder / f"training.{key}.checkpoint"

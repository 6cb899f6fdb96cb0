"""The model file: safetensors, so that opening one never runs code. See docs/formats.md."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from ..base import FormatError, InputError, NDArray, PathLike
from .files import require_version
from .lightning_file import is_checkpoint, read_checkpoint
from .limits import LARGEST_MODEL_FILE, require_within
from .writing import write_bytes

FORMAT = "crom-fast-model"
VERSION = 3
# A file has the lowest version that can hold it.
_SINCE = {
    3: {"form", "error_basis", "process", "doubt", "shapes", "readout", "members", "unseen"},
    2: {"decoder", "checks", "validation", "predictor", "term_basis", "rule"},
}

Parts = dict[str, Any]
"""Each is an array, or a list or a dict of arrays, whose tensors are named "part.key"."""


def write_model(description: Mapping[str, Any], parts: Parts, path: PathLike) -> None:
    tensors = {}
    for name, part in parts.items():
        if isinstance(part, np.ndarray):
            tensors[name] = np.ascontiguousarray(part)
        else:
            members = part.items() if isinstance(part, dict) else enumerate(part)
            tensors |= {f"{name}.{key}": np.asarray(array, order="C") for key, array in members}
    try:
        text = json.dumps(description, sort_keys=True)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"a model's fit and settings must be plain JSON values: {error}."
        ) from error
    named = {*description, *description.get("predictor", ())}
    metadata = {
        "format": FORMAT,
        "format_version": str(next((n for n, keys in _SINCE.items() if keys & named), 1)),
        "description": text,
        "sha256": _checksum(text, tensors),
    }
    write_bytes(path, safetensors.numpy.save(tensors, metadata))


def read_model(source: Path) -> tuple[dict[str, Any], Parts]:
    """The description and the arrays, also of a checkpoint of the CROM authors."""
    require_within(source.stat().st_size, LARGEST_MODEL_FILE, "bytes")
    if is_checkpoint(source):
        return read_checkpoint(source)
    with safetensors.safe_open(source, "np") as file:
        metadata = file.metadata() or {}
        if metadata.get("format") != FORMAT:
            raise FormatError(f"{source} is a safetensors file, but not a crom-fast model.")
        require_version(source, int(metadata["format_version"]), VERSION)
        tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    if _checksum(metadata["description"], tensors) != metadata["sha256"]:
        raise FormatError(
            f"the model file {source} is damaged: it does not match its checksum. "
            "Copy it again, or train again."
        )
    return json.loads(metadata["description"]), _grouped(tensors)


def _grouped(tensors: Mapping[str, NDArray[Any]]) -> Parts:
    parts: Parts = {}
    for path, array in tensors.items():
        name, _, key = path.partition(".")
        parts[name] = parts.get(name, {}) | {key: array} if key else array
    lists = (name for name, part in parts.items() if isinstance(part, dict) and "0" in part)
    return parts | {name: [parts[name][str(i)] for i in range(len(parts[name]))] for name in lists}


def _checksum(description: str, tensors: Mapping[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256(description.encode())
    for name, array in sorted(tensors.items()):
        digest.update(f"{name} {array.dtype.name} {list(array.shape)}".encode())
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()

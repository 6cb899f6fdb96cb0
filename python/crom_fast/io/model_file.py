"""The model file: safetensors, so that opening one never runs code. See docs/formats.md."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy
from numpy.typing import NDArray

from ..encoder import Encoder
from ..errors import FormatError, InputError
from ..field import NeuralField
from ..model import Model
from ..samples import Calibration, Samples
from .files import PathLike, reading, require_version, write_bytes
from .lightning_file import is_checkpoint, read_checkpoint
from .limits import LARGEST_MODEL_FILE, require_within

FORMAT = "crom-fast-model"
VERSION = 1


def write_model(model: Model, path: PathLike) -> None:
    field, samples = model.field, model.samples
    if not isinstance(field, NeuralField):
        raise InputError("only a neural field has a model file. Its rivals are for comparison.")
    tensors: dict[str, NDArray[Any]] = {}
    for name, arrays in (
        ("weights", field.weights),
        ("biases", field.biases),
        ("latents", model.latents),
    ):
        tensors.update({f"{name}.{number}": array for number, array in enumerate(arrays)})
    description = {
        "space_dim": field.space_dim,
        "activation": field.activation,
        "fit": model.fit,
        "settings": model.settings,
    }
    if samples is not None:
        tensors.update({"samples.points": samples.points, "samples.weights": samples.weights})
        if samples.calibration is not None:
            description["calibration"] = asdict(samples.calibration)
    if model.encoder is not None:
        tensors.update({f"encoder.{name}": array for name, array in model.encoder._arrays.items()})
    try:
        text = json.dumps(description, sort_keys=True)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"a model's fit and settings must be plain JSON values: {error}."
        ) from error
    metadata = {
        "format": FORMAT,
        "format_version": str(VERSION),
        "description": text,
        "sha256": _checksum(text, tensors),
    }
    write_bytes(path, safetensors.numpy.save(tensors, metadata))


def read_model(path: PathLike) -> Model:
    with reading(path, "model file") as source:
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
        return _assemble(json.loads(metadata["description"]), tensors)


def _assemble(description: Mapping[str, Any], tensors: Mapping[str, NDArray[Any]]) -> Model:
    def series(name: str) -> list[NDArray[Any]]:
        count = sum(key.startswith(f"{name}.") for key in tensors)
        return [tensors[f"{name}.{number}"] for number in range(count)]

    field = NeuralField(
        series("weights"), series("biases"), description["space_dim"], description["activation"]
    )
    samples = None
    if "samples.points" in tensors:
        calibration = None
        if limits := description.get("calibration"):
            calibration = Calibration(
                **limits | {k: tuple(limits[k]) for k in ("dts", "residuals")}
            )
        samples = Samples(tensors["samples.points"], tensors["samples.weights"], calibration)
    arrays = {k.removeprefix("encoder."): v for k, v in tensors.items() if k.startswith("encoder.")}
    encoder = Encoder(arrays) if arrays else None
    return Model(
        field, series("latents"), samples, description["fit"], description["settings"], encoder
    )


def _checksum(description: str, tensors: Mapping[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256(description.encode())
    for name, array in sorted(tensors.items()):
        digest.update(f"{name} {array.dtype.name} {list(array.shape)}".encode())
        digest.update(np.ascontiguousarray(array, array.dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()

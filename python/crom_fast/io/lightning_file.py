"""The CROM authors' PyTorch Lightning checkpoints. See docs/formats.md."""

import pickle
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..base import Floats, InputError
from .files import head_of
from .limits import LARGEST_MODEL_FILE, require_within

Arrays = Mapping[str, Floats]


def is_checkpoint(source: Path) -> bool:
    return head_of(source, 4) == b"PK\3\4" or source.suffix.lower() == ".ckpt"


def read_checkpoint(source: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """A checkpoint's description and arrays, as a model file would hold them."""
    checkpoint = _load(source)
    if not isinstance(checkpoint, dict) or not {"state_dict", "hyper_parameters"} <= {*checkpoint}:
        raise InputError("it is not a Lightning checkpoint, with state_dict and hyper_parameters.")
    given = checkpoint["hyper_parameters"]
    settings = {**given, **given.get("config", {})}
    arrays = {name: t.detach().double().numpy() for name, t in checkpoint["state_dict"].items()}
    try:
        description, parts = _field(arrays, settings)
        return description, parts | _encoder(arrays, settings)
    except KeyError as error:
        raise InputError(f"it has no {error}, so the CROM trainer did not write it.") from error


def _load(source: Path) -> Any:
    import torch

    if zipfile.is_zipfile(source):
        with zipfile.ZipFile(source) as archive:
            size = sum(member.file_size for member in archive.infolist())
            require_within(size, LARGEST_MODEL_FILE, "bytes")
            if damaged := archive.testzip():
                raise InputError(f"its part {damaged} does not match its checksum. Copy it again.")
    try:
        with torch.serialization.safe_globals(_numpy_types()):
            return torch.load(source, map_location="cpu", weights_only=True)
    except pickle.UnpicklingError as error:
        found = re.search(r"GLOBAL (\S+)", str(error))
        raise InputError(
            f"it pickles {found[1] if found else 'something'} that is not plain data, and loading "
            "that could run code. Save it again with tensors, arrays and numbers alone."
        ) from error


def _numpy_types() -> list[Any]:
    """Under the names of both NumPy 1 and NumPy 2."""
    builders: list[Any] = [np.empty(0).__reduce__()[0], np.float64(0).__reduce__()[0]]
    named = [
        (f, f"numpy.{core}.multiarray.{f.__name__}") for f in builders for core in ("core", "_core")
    ]
    return [*named, np.ndarray, np.dtype, *{type(np.dtype(code)) for code in "efdbhilqBHILQ?"}]


def _field(arrays: Arrays, settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The neural field, with the inputs in our order and all scaling folded into the layers."""
    hidden = sum(bool(re.fullmatch(r"decoder\.dec\d+\.weight", name)) for name in arrays)
    layers = [*(f"decoder.dec{number}" for number in range(max(hidden, 1))), "decoder.enc"]
    weights, biases = (
        [arrays[f"{layer}.{part}"] for layer in layers] for part in ("weight", "bias")
    )
    r, sine = int(settings["lbllength"]), bool(settings["siren_dec"])
    if not 0 < r < weights[0].shape[1]:
        raise InputError(f"its lbllength is {r}, but it has {weights[0].shape[1]} inputs.")
    centre, radius = _input_scaling(arrays, sine)
    space = weights[0][:, r:] / radius
    biases[0] = biases[0] - (space * centre).sum(1)
    weights[0] = np.hstack([space, weights[0][:, :r]])
    omega = float(settings["dec_omega_0"]) if sine else 1.0
    mean, spread = (arrays[f"decoder.invStandardizeQ.{s}_q_torch"].ravel() for s in ("mean", "std"))
    weights = [*(omega * weight for weight in weights[:-1]), spread[:, None] * weights[-1]]
    biases = [*(omega * bias for bias in biases[:-1]), spread * biases[-1] + mean]
    description = {"space_dim": space.shape[1], "activation": "sine" if sine else "elu"}
    return description, {"weights": weights, "biases": biases}


def _input_scaling(arrays: Arrays, sine: bool) -> tuple[Floats, Floats]:
    """A sine network takes x in [-1, 1], and an ELU network with unit variance."""
    names = ("min", "max") if sine else ("mean", "std")
    first, second = (arrays[f"decoder.prepare.{name}_x_torch"].ravel() for name in names)
    return ((second + first) / 2, (second - first) / 2) if sine else (first, second)


def _encoder(arrays: Arrays, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The encoder, if it is that of a scalar field with the paper's shape, as ours is."""
    example = settings.get("example_input_array")
    mean = arrays.get("encoder.standardizeQ.mean_q_torch")
    shape = settings.get("siren_enc"), settings.get("ks"), settings.get("strides")
    if example is None or mean is None or mean.size != 1 or shape != (False, 6, 4):
        return {}
    names = {"encoder.enc10": "hidden", "encoder.enc11": "output"}
    count = sum(name.startswith("encoder.layers_conv.") for name in arrays) // 2
    names |= {
        f"encoder.layers_conv.{number}": f"convolutions.{2 * number}" for number in range(count)
    }
    ours = {
        f"{new}.{part}": arrays[f"{old}.{part}"]
        for old, new in names.items()
        for part in ("weight", "bias")
    }
    ours |= {
        "mean": mean,
        "scale": arrays["encoder.standardizeQ.std_q_torch"],
        "final_elu": np.ones(1),
    }
    stored = {name: array.astype(np.float32) for name, array in ours.items()}
    return {"encoder": {"points": np.asarray(example[0, :, 1:], np.float64), **stored}}

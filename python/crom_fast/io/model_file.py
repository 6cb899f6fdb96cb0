"""The model file: safetensors, so that opening one never runs code.

Its tensors:

- `weights.L`, `biases.L`: a neural field's layer L, shaped (out, in) and (out,); the first takes
  [x, q], with all scaling folded in
- `coefficient_weights.L`, `coefficient_biases.L`: a separable field's psi. Its phi is the entry
  above, and gives each component's modes and then its mean
- `points`, `mean`, `basis`: a linear decoder: (N, m), (N, d) and (N, d, r)
- `latents.K`: the path of training run K, (frames, r)
- `samples.points`, `samples.weights`: (S, m) and (S,), if the model has samples
- `term_basis.*`: the `modes` (N d, k) of a system's term, with their `points`, sampled `rows` and
  components' `sizes`
- `rule.*`: a solid's `tets` and their `shares` of the body; and, to choose them anew on another
  mesh, latent `states`, their `ratios` lam / mu, and the grips' `motions`. Or a fluid's `faces`,
  and the maps `by_tracer` and `by_state` to the rate of q. Or a learned rate's `table.*`, which is
  a traced map, with the `probes`, `starts` and network by which a problem's start is known
- `error_basis.*`: for the estimate: random `signs` (N d, 8), their `duals`, a basis of the
  training `starts`, and some `landmarks` of the mesh
- `radial.*`: a radial field's network: `scales` (r,), `centres` (M, r + 1) and `weights` (modes, M
  + r + 1). Its modes are stored as a linear decoder.
- `memberK_*`, `level`: a scaled field, level + exp(a) × the mean of its members: each member's
  arrays, and (d,)
- `parameters`, `times.K`, `paths.K`, `places`: for `predict`: (runs, P), each whole run's times
  and latents, and the first run's points
- `layout.*`: the first run's cells, as in a snapshot file
- `predictor.*`: a linear decoder with more modes than the model's, if `predict` has its own
- `shapes_*`: the same as for `predict`, of the shift of each vertex, where the shape is a
  parameter
- `readout.*`: the `weights` of the outputs, with their `rows` and `points`
- `encoder.*`: the encoder, if it has one
- `form.*`: the reduced form
- `form_start.*`: `q` (2, r) and the squared `miss` (3,) as polynomials in the one parameter that
  the start depends on. For a network whose start does: the initial `values` (2, P, d), with their
  `points` and `weights`. The monitor's first `errors`.
- `form_places`, `form_layout.*`, `form_reads`, `form_rows`: the problem's points and cells; where
  a step evaluates the decoder, and each sample's place there
- `form_level`: a constant that was taken from the form's decoder, to keep its digits
- `centre`, `rule.bases.*`: a floating frame's centre of mass, and the bases of a `FloatingRule`

Within `form.`:

- `samples.*`, `neighbours.*`: the decoder where the equation is applied, and at the other points
  that it reads. A `network` with its `points`; or a basis's `value`, `dx` and `laplacian`, perhaps
  behind a `coefficient_network`. A `map` and a `mean` turn those values into coefficients of
  modes.
- `weights`, `least_squares`: the samples' weights; 1 for LSPG and 0 for Galerkin
- `scheme.*`: a Runge-Kutta scheme's `offsets` and `weights`, or `theta`
- `substeps` or `frequency_squared`: into how many a step is divided, or what decides that
- `region.latents`, `largest_distance`: training latents, and how far from them a step fails
- `monitor.*`: the decoder at the `probes`, with their `weights`; and an `equation` there, or the
  matrices of a `sketch`
- `equation.KIND.*`: one of the kinds below. Each loader in `csrc/runtime/` states its tensors'
  shapes.

The kinds of equation:

- `stencil`, `derivatives`, `burgers`: a grid problem, by differences or by the decoder's
  derivatives
- `operators`: projected matrices
- `traced`: an `Equation`, or a map that was fitted to frames: affine `mass`, `linear` and `source`
  terms, and lists of operations for its `coefficients`, `nonlinear` term, `outputs` and `start`.
  `form_times` and `form_fields.K` have its times and each field's points.
- `solid`, `weak_body`: a body at its samples: with the tetrahedra around them, or in weak form
- `modal_body`: a solid on the modes, with its `cubature`
- `fluid`, `modal_flow`: a flow on all faces, with the factors of its `pressure`; or on the modes,
  with its `tracers`
- `floating_body`: a solid in a floating frame, with its `modes` and their `twin`
"""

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

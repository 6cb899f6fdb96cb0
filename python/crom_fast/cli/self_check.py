"""What `crom-fast info` says of this installation."""

import itertools
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from ..base import CromError, DeviceError, Floats, core, runtime
from ..decoders import NeuralField
from ..geometry import TetMesh
from ..online import Simulator
from ..problems import Corotated, Grip, NeoHookean, Solid, elastic_forces

_TOLERANCE = 1e-3


def facts() -> dict[str, Any]:
    try:
        devices, status = core.cuda_devices(), "usable"
    except DeviceError as error:
        devices, status = [], f"not usable: {error}"
    return {
        "version": version("crom-fast"),
        "backend": runtime.get_backend(),
        "backends": runtime.backends(),
        "threads": runtime.get_num_threads(),
        "cuda_architectures": [f"sm_{number}" for number in core.cuda_architectures()],
        "cuda_devices": devices,
        "cuda": status,
    }


def differences() -> dict[str, dict[str, float]]:
    """For each usable back end and GPU, the relative difference of each kernel from portable's."""
    before = runtime.get_backend()
    try:
        runtime.set_backend("portable")
        truths = _answers("cpu")
        found = {f"cuda:{n}": _answers(f"cuda:{n}") for n in range(len(facts()["cuda_devices"]))}
        for name in runtime.backends()[:-1]:
            runtime.set_backend(name)
            found[name] = _answers("cpu")
    finally:
        runtime.set_backend(before)
    return {
        name: {
            kernel: float(np.abs(answers[kernel] - truth).max() / np.abs(truth).max())
            for kernel, truth in truths.items()
        }
        for name, answers in found.items()
    }


def _answers(device: str) -> dict[str, Floats]:
    rng, mesh = np.random.default_rng(0), TetMesh.box((5, 4, 3))
    answers, q = {}, np.array([0.3, -0.2])
    grip = Grip((0.1, 0, 0), (1, 0, 0), spin=(2, 0, 0))
    problem = Solid(mesh, Corotated(2e4, 3e4), gravity=(0, -9.8, 0), boundaries=[grip])
    for activation, width in (("elu", 60), ("sine", 132)):
        sizes = list(itertools.pairwise((5, width, width, 3)))
        weights = [rng.normal(size=(out, inputs)) / inputs**0.5 for inputs, out in sizes]
        biases = [0.3 * rng.normal(size=out) for _, out in sizes]
        field = NeuralField(weights, biases, 3, activation, device)
        for name, output in field.evaluate(mesh.points, q, True, True, True)._asdict().items():
            if output is not None:
                answers[f"{activation} {name}"] = output
    for projection in ("linear", "gauss-newton"):
        simulator = Simulator(field, problem, np.arange(0, 60, 5), q, projection=projection)
        answers[f"reduced run, {projection}"] = simulator.run(5).latents - q
    moved = mesh.points + 0.1 * rng.normal(size=mesh.points.shape)
    for material in (Corotated(2, 3), NeoHookean(2, 3)):
        answers[f"{type(material).__name__} forces"] = elastic_forces(mesh, moved, material, device)
    return answers | {"full-order run": problem.solve(5, device).values}


def _worst(differences: Mapping[str, float]) -> tuple[str, float]:
    return max(differences.items(), key=lambda item: np.nan_to_num(item[1], nan=np.inf))


def as_text(given: Mapping[str, Any], checked: Mapping[str, Mapping[str, float]]) -> str:
    lines = {
        name: ", ".join(fact) or "none" if isinstance(fact, list) else fact
        for name, fact in given.items()
    }
    for name, differences in checked.items():
        lines[f"check {name}"] = (
            f"{len(differences)} results within {_worst(differences)[1]:.1e} of portable's"
        )
    return "\n".join(f"{name:<20}{text}" for name, text in lines.items())


def require_agreement(checked: Mapping[str, Mapping[str, float]]) -> None:
    for name, differences in checked.items():
        kernel, difference = _worst(differences)
        if not difference <= _TOLERANCE:
            raise CromError(
                f"{name} differs from the portable back end by {difference:.1e} in: {kernel}. "
                "Do not use it, and please report this."
            )

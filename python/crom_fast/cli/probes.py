"""The option --probe, as the weights of outputs."""

import numpy as np

from ..base import Floats, InputError
from ..data import Snapshots
from ..geometry import Interpolator
from .reading import numbers


def probe_weights(probes: list[str], run: Snapshots) -> dict[str, Floats]:
    """A field of several components gives NAME_0, NAME_1 and so on."""
    found, m, d = dict[str, Floats](), run.points.shape[1], run.components
    for probe in probes:
        name, _, text = map(str.strip, probe.rpartition("="))
        place = np.atleast_1d(numbers("--probe", text)) if name else np.zeros(0)
        if len(place) < m or place[m:].any() or not np.isfinite(place).all():
            raise InputError(
                f"--probe takes NAME={','.join('XYZ'[:m])} for these runs, but got {probe!r}."
            )
        low, high = run.points.min(axis=0), run.points.max(axis=0)
        if (
            np.maximum(low - place[:m], place[:m] - high)
            > np.ptp(run.points, axis=0).max() / len(run.points) ** (1 / m)
        ).any():
            raise InputError(
                f"the probe {name} lies outside the mesh, which spans {low.tolist()} to "
                f"{high.tolist()}. Check its units."
            )
        row = Interpolator(run.points).matrices(place[None, :m], [()])[0].toarray()[0]
        for output, unit in zip(
            [name] if d == 1 else [f"{name}_{c}" for c in range(d)], np.eye(d), strict=True
        ):
            if output in found:
                raise InputError(f"the probe {name} is named twice.")
            found[output] = np.outer(row, unit)
    return found

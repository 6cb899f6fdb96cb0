"""Proper orthogonal decomposition of all frames about their mean, with every point alike."""

from collections.abc import Sequence

import numpy as np

from ...base import Floats
from ...data import Model, Snapshots
from ...training import Pod
from .discrete import baseline_model
from .limits import Limits


def plain_pod(runs: Sequence[Snapshots], rank: int) -> Pod:
    return Pod(runs, rank, weighted=False)


def projected(pod: Pod, frame: Floats, rank: int) -> Floats:
    """The closest frame that the mean and the first `rank` modes can make."""
    modes = pod.modes[..., :rank]
    return np.asarray(pod.mean + modes @ np.tensordot(frame - pod.mean, modes, 2) / len(frame))


def fit(runs: Sequence[Snapshots], r: int, limits: Limits) -> Model:
    return baseline_model(runs, *plain_pod(runs, r).decoder())

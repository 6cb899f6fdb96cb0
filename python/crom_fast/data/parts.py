"""Runs that were written in parts, as after a restart, joined into wholes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base import Floats, evenly_drawn
from ..io.frames import Chained
from ..io.series import Run
from .snapshots import Snapshots, layout_of, snapshots_of

_PROBES = 1024
# A next frame lies within so many of the last step, in time and in its values.
_REACH = 1.5


class Wholes(NamedTuple):
    runs: list[Snapshots]
    places: list[tuple[int, slice]]
    """For each part, its whole and its frames there."""

    def split(self, per_whole: Sequence[Floats]) -> list[Floats]:
        return [per_whole[whole][frames] for whole, frames in self.places]


def wholes(parts: Sequence[Snapshots]) -> Wholes:
    chains: list[list[int]] = []
    for number in np.argsort([part.times[0] for part in parts], kind="stable"):
        gaps = [_gap(parts[chain[-1]], parts[number]) for chain in chains]
        if min(gaps, default=np.inf) <= _REACH:
            chains[np.argmin(gaps)].append(number)
        else:
            chains.append([number])
    runs, places = [], {}
    for whole, chain in enumerate(sorted(chains)):
        runs.append(_joined([parts[number] for number in chain]))
        for number in chain:
            first = int(np.abs(runs[-1].times - parts[number].times[0]).argmin())
            places[number] = whole, slice(first, first + len(parts[number].times))
    return Wholes(runs, [places[number] for number in range(len(parts))])


def _repeats_a_frame(before: Snapshots, after: Snapshots) -> bool:
    return bool(abs(after.times[0] - before.times[-1]) < 1e-3 * np.diff(before.times[-2:])[0])


def _gap(before: Snapshots, after: Snapshots) -> float:
    """How far `after` starts from where `before` ends, in its last steps."""
    if min(len(before.times), len(after.times)) < 2 or before.parameters != after.parameters:
        return np.inf
    steps = (after.times[0] - before.times[-1]) / np.diff(before.times[-2:])[0]
    if not -1e-3 < steps <= _REACH or not np.array_equal(before.points, after.points):
        return np.inf
    probes = evenly_drawn(len(before.points), _PROBES)
    earlier, last = before.frames.at(np.array([-2, -1]), probes).astype(float)
    missed = after.frames.at(0, probes) - (last + steps * (last - earlier))
    return float(np.linalg.norm(missed) / (np.linalg.norm(last - earlier) + 1e-300))


def _joined(parts: list[Snapshots]) -> Snapshots:
    if len(parts) == 1:
        return parts[0]
    skips = [0, *map(int, map(_repeats_a_frame, parts, parts[1:]))]
    times = np.concatenate([part.times[skip:] for part, skip in zip(parts, skips, strict=True)])
    frames, first = Chained([part.frames for part in parts], skips), parts[0]
    whole = Run(first.points, frames, times, first.substeps, first.parameters, layout_of(first))
    return snapshots_of(whole, Snapshots, first.problem)

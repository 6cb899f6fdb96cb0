"""Runs that were written in parts, as after a restart, joined into wholes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base import TINY, Floats, evenly_drawn
from ..io.frames import Chained
from ..io.series import Run
from .snapshots import Snapshots, layout_of, snapshots_of

# The points at which two frames are compared.
_PROBES = 1024
# A next frame lies within so many of the last step, in time and in its values.
_REACH = 1.5
# Of a step. Two times that are closer are the same.
_SAME_TIME = 1e-3


class Wholes(NamedTuple):
    runs: list[Snapshots]
    places: list[tuple[int, slice]]
    """For each part, its whole and its frames there."""

    def split(self, per_whole: Sequence[Floats]) -> list[Floats]:
        return [per_whole[whole][frames] for whole, frames in self.places]


def wholes(parts: Sequence[Snapshots]) -> Wholes:
    chains: list[list[int]] = []
    # For each chain, when its last part ends, and its last step.
    ends, steps = np.zeros((2, len(parts)))
    for number in np.argsort([part.times[0] for part in parts], kind="stable"):
        part, count = parts[number], len(chains)
        after = (part.times[0] - ends[:count]) / steps[:count]
        near = np.flatnonzero((after > -_SAME_TIME) & (after <= _REACH))
        gaps = [_gap(parts[chains[chain][-1]], part, after[chain]) for chain in near]
        if (
            chain := near[np.argmin(gaps)] if min(gaps, default=np.inf) <= _REACH else count
        ) == count:
            chains.append([])
        chains[chain].append(number)
        ends[chain], steps[chain] = part.times[-1], np.diff(part.times, prepend=np.nan)[-1]
    runs, places = [], {}
    for whole, chain in enumerate(sorted(chains)):
        runs.append(_joined([parts[number] for number in chain]))
        for number in chain:
            first = int(np.abs(runs[-1].times - parts[number].times[0]).argmin())
            places[number] = whole, slice(first, first + len(parts[number].times))
    return Wholes(runs, [places[number] for number in range(len(parts))])


def _repeats_a_frame(before: Snapshots, after: Snapshots) -> bool:
    return bool(abs(after.times[0] - before.times[-1]) < _SAME_TIME * np.diff(before.times[-2:])[0])


def _gap(before: Snapshots, after: Snapshots, steps: float) -> float:
    """How far `after` starts from where `before` would be so many `steps` on, in its last steps."""
    alike = before.parameters == after.parameters and np.array_equal(before.points, after.points)
    if len(after.times) < 2 or not alike:
        return np.inf
    probes = evenly_drawn(len(before.points), _PROBES)
    earlier, last = before.frames.at(np.array([-2, -1]), probes).astype(float)
    missed = after.frames.at(0, probes) - (last + steps * (last - earlier))
    return float(np.linalg.norm(missed) / (np.linalg.norm(last - earlier) + TINY))


def _joined(parts: list[Snapshots]) -> Snapshots:
    if len(parts) == 1:
        return parts[0]
    skips = [0, *map(int, map(_repeats_a_frame, parts, parts[1:]))]
    times = np.concatenate([part.times[skip:] for part, skip in zip(parts, skips, strict=True)])
    frames, first = Chained([part.frames for part in parts], skips), parts[0]
    whole = Run(first.points, frames, times, first.substeps, first.parameters, layout_of(first))
    return snapshots_of(whole, Snapshots, first.problem)

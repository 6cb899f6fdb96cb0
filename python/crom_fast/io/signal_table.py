"""A table of the time and some signals: a run's inputs, or its outputs."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base import Floats, InputError, PathLike, checks
from .csv_file import BOOKKEEPING, CLOCK
from .files import reading
from .results import listed
from .table import read_table
from .writing import write_bytes


class Signals(NamedTuple):
    source: Path
    times: Floats
    values: dict[str, Floats]

    def at(self, times: Floats) -> dict[str, Floats]:
        """Linear between its rows. It may end one step early, since a last value acts on
        nothing."""
        slack = 1e-3 * np.diff(times).min(initial=np.ptp(times))
        if (
            self.times[0] > times[0] + slack
            or self.times[-1] < times[max(len(times) - 2, 0)] - slack
        ):
            raise InputError(
                f"{self.source} covers the times {self.times[0]:g} to {self.times[-1]:g}, "
                "but the run "
                f"goes from {times[0]:g} to {times[-1]:g}. Check its units, or add rows."
            )
        # Where a time comes twice, the signal jumps. The later row then holds, whatever the
        # rounding.
        after = (self.times.searchsorted(times + slack, "right") - 1).clip(0)
        wanted = np.where(np.abs(self.times[after] - times) <= slack, self.times[after], times)
        return {name: np.interp(wanted, self.times, column) for name, column in self.values.items()}


def read_signals(path: PathLike) -> Signals:
    with reading(path, "table of inputs") as source:
        table = read_table(source)
        clocks = [n for n, name in enumerate(table.names) if CLOCK.fullmatch(name)]
        others = [
            n
            for n, name in enumerate(table.names)
            if name and n not in clocks[:1] and not BOOKKEEPING.fullmatch(name.casefold())
        ]
        if not (clocks and others and table.rows):
            raise InputError(
                "it needs a column named time, and one for each input, but has: "
                f"{listed(table.names)}."
            )
        times = checks.floats("its times", table.numbers(clocks[0]))
        if (np.diff(times) < 0).any():
            raise InputError(
                "its time falls in line "
                f"{table.lines[int(np.argmax(np.diff(times) < 0)) + 1]}. Sort its rows."
            )
        return Signals(
            source,
            times,
            {table.names[n]: checks.floats(table.names[n], table.numbers(n)) for n in others},
        )


def write_signals(path: PathLike, times: Floats, values: Mapping[str, Floats]) -> None:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows([["time", *values], *np.column_stack([times, *values.values()]).tolist()])
    write_bytes(path, text.getvalue().encode())

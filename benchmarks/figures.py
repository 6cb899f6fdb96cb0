"""The manual's page of figures: it is written from one run, and later runs are held to it."""

import os
import re
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import crom_fast as cf

DOCS = Path(__file__).parents[1] / "docs"
PAGE = DOCS / "figures.md"
# Ratios differ by up to about this factor from one processor to another.
_CLEARLY = 2.5
_HEAD = """# Figures

`make figures` wrote this page in one run, on {machine}.

A ratio is of best times, on one thread, against our own full-order solver unless a rival is named.
An [error](method.md#the-estimate) is of runs that took no part in the model, for the worst of three
seeds unless stated. **Bold** misses its goal. The set-ups are in `benchmarks/`.
"""


class Row(NamedTuple):
    section: str
    work: str
    figure: str
    against: str
    goal: str
    met: bool | None
    ratio: float | None
    """The figure, if it is a ratio that should not fall."""


def recorded():
    """{(section, work): ratio}"""
    ratios, section = {}, ""
    for line in PAGE.read_text("utf-8").splitlines() if PAGE.exists() else ():
        section = line[3:] if line.startswith("## ") else section
        if found := re.match(r"(.+?) \| \**([\d,.]+)×", line):
            ratios[section, found[1]] = float(found[2].replace(",", ""))
    return ratios


def fall(row, ratios):
    """What is to be said if it lies clearly below the page's."""
    known = ratios.get((row.section, row.work))
    if known and row.ratio is not None and row.ratio < known / _CLEARLY:
        return f"{row.work} is {row.figure}, but {PAGE.name} records {known:g}×"
    return None


def _machine():
    facts = dict(re.findall(r"(?m)^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text()))
    name = facts.get("model name", "ARM processor").strip()
    if "cpu family" in facts:
        name += f" (family {facts['cpu family']}, model {facts['model']})"
    return f"{len(os.sched_getaffinity(0))} cores of an {name}, with the {cf.get_backend()} kernels"


def write(rows, pictures):
    """`pictures` has a line of Markdown for some sections."""
    lines, order = [_HEAD.format(machine=_machine())], [*dict.fromkeys(r.section for r in rows)]
    ordered = sorted(rows, key=lambda row: order.index(row.section))
    for section, own in groupby(ordered, lambda row: row.section):
        lines += [f"## {section}\n", "what | figure | beside | goal", "---|---|---|---"]
        for row in own:
            figure = f"**{row.figure}**" if row.met is False else row.figure
            lines.append(" | ".join((row.work, figure, row.against, row.goal)).rstrip(" |"))
        lines += ["", *([pictures[section], ""] if section in pictures else [])]
    PAGE.write_text("\n".join(lines), "utf-8")

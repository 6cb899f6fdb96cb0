"""What the numbers in the names of files mean: a step, a time, a process, or another run."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .indexes import Entry, Listing

_NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:[eE][-+]\d+)?)")
_TIME, _STEP = ("t", "time"), ("ts", "step", "cycle", "iter", "it", "frame")
_PART = ("p", "proc", "processor", "rank", "part", "piece", "block", "cpu")
_RUN = ("run", "case", "sim", "job")


class _Column(NamedTuple):
    """The number at one place in each of the names."""

    before: str
    texts: tuple[str, ...]
    doubt: str = ""

    @property
    def word(self) -> str:
        return re.split(r"[^a-z]", self.before.lower().rstrip("_-=. "))[-1]

    @property
    def numbers(self) -> list[float]:
        return [float(text) for text in self.texts]

    @property
    def varies(self) -> bool:
        return len(set(self.texts)) > 1

    def follows(self, other: "_Column") -> bool:
        return len(set(zip(self.texts, other.texts, strict=True))) == len(set(other.texts))


def series_in(files: Sequence[Path]) -> list[Listing]:
    """Files whose names differ only in numbers, each series in order."""
    root = Path(os.path.commonpath([file.absolute().parent for file in files]))
    alike: dict[tuple[str, ...], dict[Path, list[str]]] = defaultdict(dict)
    for file in files:
        name = file.absolute().relative_to(root).with_suffix("").as_posix()
        parts = _NUMBER.split(name)
        alike[(*parts[::2], file.suffix.lower())][file] = parts[1::2]
    found = []
    for words, numbers in alike.items():
        columns = zip(words, zip(*numbers.values(), strict=True), strict=False)
        split = [part for column in columns for part in _split(_Column(*column))]
        found += _series(list(numbers), split)
    return found


def _split(column: _Column) -> list[_Column]:
    """The dot in a.b may part two counters."""
    if not all(re.fullmatch(r"\d+\.\d+", text) for text in column.texts):
        return [column]
    decimal = _is_decimal(column)
    if decimal:
        return [column]
    wholes, rests = zip(*(text.split(".") for text in column.texts), strict=True)
    doubt = f"{min(column.texts)} in a name may be a time, or end in a step" * (decimal is None)
    is_rank = any(len(whole) > 1 and whole[0] == "0" for whole in wholes) and len(set(wholes)) > 1
    return [_Column(column.before, wholes), _Column("rank" * is_rank, rests, doubt)]


def _is_decimal(column: _Column) -> bool | None:
    """Whether the column's numbers are decimals, or None if either reading is likely."""
    texts, rests = set(column.texts), defaultdict(list)
    for whole, rest in (text.split(".") for text in texts):
        rests[whole].append(rest)
    counts = all(_count_up(map(int, tails)) for tails in rests.values())
    if len(set(column.numbers)) < len(texts):  # 2.1 and 2.10
        return False
    if column.word in _TIME:
        return True
    if any(len(whole) > 1 and whole[0] == "0" for whole in rests):
        return not counts
    if len(rests) > 1:
        several = len(texts) > len(rests)
        return not (counts and several) or _evenly_spaced(column.numbers)
    ((whole, tails),) = rests.items()
    if whole == "0":
        return not (counts and column.before[-1:].isalpha())
    if counts or len(tails) == 1:
        return False
    if len(set(map(len, tails))) > 1:
        return not _evenly_spaced(map(int, tails))
    return None


def _count_up(numbers: Iterable[float]) -> bool:
    distinct = sorted(set(numbers))
    return distinct[0] <= 1 and distinct[-1] - distinct[0] == len(distinct) - 1


def _evenly_spaced(numbers: Iterable[float]) -> bool:
    gaps = np.diff(sorted(set(numbers)))
    return bool(np.allclose(gaps, gaps[:1], rtol=1e-6))


def _series(files: list[Path], columns: list[_Column]) -> list[Listing]:
    nothing = _Column("", ("0",) * len(files))
    varying = [
        each for each in columns if each.varies and (each.word not in _RUN or each is columns[-1])
    ]
    ranks = [each for each in varying if _is_rank(each)][: max(len(varying) - 1, 0)]
    clock = _clock([each for each in varying if each not in ranks] or columns[-1:] or [nothing])
    others = [
        each
        for each in columns
        if each.varies and each not in ranks and not (each in varying and each.follows(clock))
    ]
    found: dict[tuple[str, ...], dict[str, Entry]] = defaultdict(dict)
    for row in sorted(
        range(len(files)), key=lambda row: [float(c.texts[row]) for c in (clock, *ranks)]
    ):
        frames, time = found[tuple(each.texts[row] for each in others)], clock.texts[row]
        entry = frames.setdefault(time, Entry(float(time), {}))
        entry.parts[".".join(each.texts[row] for each in ranks) or "0"] = files[row]
    return [
        Listing(_label(list(each.values())), list(each.values()), "the names", doubt=clock.doubt)
        for each in found.values()
    ]


def _is_rank(column: _Column) -> bool:
    return column.word in _PART and min(column.numbers) == 0 and _count_up(column.numbers)


def _clock(columns: list[_Column]) -> _Column:
    """A time is better than the step that goes with it."""
    named = [column for column in columns if column.word in _TIME] or [
        c for c in columns if c.word in _STEP
    ]
    step = (named or columns)[-1]
    alike = [column for column in columns if column.follows(step) and step.follows(column)]
    decimal = [column for column in alike if not all(map(str.isdecimal, column.texts))]
    return step if step.word in _TIME or not decimal else decimal[-1]


def _label(entries: list[Entry]) -> str:
    """A pattern for its files."""
    names = [re.split(r"(\d+)", str(file)) for entry in entries for file in entry.parts.values()]
    if len(set(map(len, names))) > 1:
        return "".join(names[0]) + " and others"
    return "".join(
        pieces[0] if len(set(pieces)) == 1 else "*" for pieces in zip(*names, strict=True)
    )

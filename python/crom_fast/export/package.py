"""All that the runtime needs of an exported model, and its file. See csrc/instance/."""

import hashlib
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base import Indices, InputError, Table
from ..forms import Field

ADDED_OUTPUTS = ("error_estimate", "trusted")
_TYPES = ("float32", "float64", "int32", "int64")


class Variable(NamedTuple):
    name: str
    start: float
    lowest: float
    highest: float


@dataclass(frozen=True, eq=False)
class Package:
    """An export's contents. `run` has the entries of its kind, and `decoder` makes that table."""

    parameters: list[Variable]
    inputs: list[Variable]
    outputs: list[str]
    dt: float
    duration: float
    run: Table
    fields: tuple[Field, ...]
    decoder: Callable[[], Table]
    is_steady: bool = False
    is_tunable: bool = False
    """Whether a parameter may change during a run."""
    has_feedthrough: bool = False
    """Whether an output depends on an input at once."""

    def __post_init__(self) -> None:
        names = [*self.names, *ADDED_OUTPUTS]
        for name in names:
            if names.count(name) > 1:
                raise InputError(
                    f"an export would have two variables named {name!r}. Rename the model's."
                )
            if not name or not name.isprintable():
                raise InputError(
                    f"the name {name!r} is empty, or has a sign that cannot be printed. Rename it."
                )

    @property
    def names(self) -> list[str]:
        return [*(each.name for each in self.parameters + self.inputs), *self.outputs]

    def file(self, with_decoder: bool) -> tuple[bytes, str]:
        """The bytes of model.bin, and the token that stands for them."""
        starts, lowest, highest = np.reshape(
            [each[1:] for each in self.parameters + self.inputs], (-1, 3)
        ).T
        entries = Table(
            self.run,
            names=texts(self.names),
            parameter_count=len(self.parameters),
            starts=starts,
            lowest=lowest,
            highest=highest,
            dt=self.dt,
            is_steady=self.is_steady,
            is_tunable=self.is_tunable,
            decoder=self.decoder() if with_decoder else None,
        )
        digits = hashlib.sha256(b"".join(_encoded(entries))).hexdigest()
        token = f"{{{digits[:8]}-{digits[8:12]}-{digits[12:16]}-{digits[16:20]}-{digits[20:32]}}}"
        body = b"".join(_encoded(Table(entries, token=texts([token]))))
        return b"CROMPKG1" + _words(zlib.crc32(body)) + body, token


def texts(names: Iterable[str]) -> Indices:
    return np.frombuffer(b"".join(name.encode() + b"\0" for name in names), np.uint8).astype(
        np.int32
    )


def _words(*numbers: int) -> bytes:
    return np.array(numbers, "<i8").tobytes()


def _padded(content: bytes) -> bytes:
    return content + bytes(-len(content) % 8)


def _encoded(table: Table) -> Iterator[bytes]:
    """A table's bytes, without its empty tables, which a model file does not keep either."""
    entries = {n: part for n, part in table.items() if not isinstance(part, Table) or part.flat()}
    yield _words(len(entries))
    for name, entry in sorted(entries.items()):
        yield _words(len(name.encode())) + _padded(name.encode())
        if isinstance(entry, Table):
            yield _words(len(_TYPES))
            yield from _encoded(entry)
        else:
            yield _words(_TYPES.index(entry.dtype.name), entry.ndim, *entry.shape)
            yield _padded(entry.tobytes())

"""What a model of an `Equation` takes and gives, beside its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ..base import Floats, checks


@dataclass(frozen=True, eq=False)
class Interface:
    inputs: dict[str, tuple[float, float]]
    outputs: tuple[str, ...]
    times: Floats
    """Those of a prediction, by default."""
    is_steady: bool
    stride: int = 1
    """A prediction takes so many of the equation's steps at once, where its times allow that."""

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        description = {
            "inputs": [[name, *ends] for name, ends in self.inputs.items()],
            "outputs": self.outputs,
            "steady": self.is_steady,
            "stride": self.stride,
        }
        return {"interface": description}, {"form_times": self.times}

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        inputs = {str(name): (float(low), float(high)) for name, low, high in description["inputs"]}
        rest = bool(description["steady"]), checks.integer("its stride", description["stride"], 1)
        outputs = tuple(map(str, description["outputs"]))
        return cls(inputs, outputs, checks.times(arrays["form_times"]), *rest)

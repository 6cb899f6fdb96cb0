"""What a model of an `Equation` takes and gives, beside its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ..base import Floats, checks
from ..forms import Field


@dataclass(frozen=True, eq=False)
class Interface:
    inputs: dict[str, tuple[float, float]]
    outputs: tuple[str, ...]
    times: Floats
    """Those of a prediction, by default."""
    is_steady: bool
    stride: int = 1
    """A prediction takes so many of the equation's steps at once, where its times allow that."""

    def stored(self, fields: tuple[Field, ...]) -> tuple[dict[str, Any], dict[str, Any]]:
        description = {
            "inputs": [[name, *ends] for name, ends in self.inputs.items()],
            "outputs": self.outputs,
            "steady": self.is_steady,
            "stride": self.stride,
            "fields": [[field.name, field.components] for field in fields],
        }
        arrays = {"form_times": self.times, "form_fields": [field.points for field in fields]}
        return {"interface": description}, arrays

    @classmethod
    def restored(
        cls, description: Mapping[str, Any], arrays: Mapping[str, Any]
    ) -> tuple[Self, tuple[Field, ...]]:
        inputs = {str(name): (float(low), float(high)) for name, low, high in description["inputs"]}
        rest = bool(description["steady"]), checks.integer("its stride", description["stride"], 1)
        fields, first = list[Field](), 0
        for (name, d), points in zip(
            description["fields"], arrays.get("form_fields", ()), strict=True
        ):
            places = checks.coordinates("its field's points", points)
            fields.append(Field(str(name), first, places, checks.integer("its components", d, 1)))
            first = fields[-1].unknowns.stop
        outputs = tuple(map(str, description["outputs"]))
        return cls(inputs, outputs, checks.times(arrays["form_times"]), *rest), tuple(fields)

"""Where a field lies, for a run that has no problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..base import Floats, InputError, NDArray, checks
from ..forms import Field, Traits
from ..geometry import Domain, SolverMesh
from ..io.layout import Layout


@dataclass(frozen=True, eq=False)
class Place:
    """The points, the cells and the name of a field. It stands in for a trajectory's problem."""

    points: Floats
    traits: Traits
    layout: Layout | None = None
    fields: tuple[Field, ...] = ()
    """If there are several, the `points` only count their unknowns."""

    @classmethod
    def of(cls, domain: Domain, traits: Traits) -> Self:
        kept = Traits(field_name=traits.field_name, vector=traits.vector)
        return cls(domain.points, kept, domain.layout(traits.field_name))

    @property
    def domain(self) -> Domain:
        return SolverMesh(self.points, self.layout) if self.layout else Domain(self.points)

    def stored(self, prefix: str = "") -> tuple[dict[str, Any], dict[str, Any]]:
        description: dict[str, Any] = {
            "field_name": self.traits.field_name,
            "vector": self.traits.vector,
        }
        arrays: dict[str, Any] = {f"{prefix}places": self.points}
        if self.fields:
            description["fields"] = [[field.name, field.components] for field in self.fields]
            arrays[f"{prefix}fields"] = [field.points for field in self.fields]
        if self.layout is not None:
            description["layout"], arrays[f"{prefix}layout"] = self.layout.stored()
            # Cells are most of a network's file, and 32 bits halve them.
            arrays[f"{prefix}layout"] = {
                name: array.astype(np.int32) if prefix and _fits_32_bits(array) else array
                for name, array in arrays[f"{prefix}layout"].items()
            }
        return description, arrays

    @classmethod
    def restored(
        cls, description: Mapping[str, Any], arrays: Mapping[str, Any], prefix: str = ""
    ) -> Self:
        traits = Traits(field_name=description["field_name"], vector=description["vector"])
        points, layout = checks.coordinates("its points", arrays[f"{prefix}places"]), None
        if "layout" in description:
            stored = arrays.get(f"{prefix}layout", {}).items()
            cells = {name: a.astype(np.int64) if a.dtype == np.int32 else a for name, a in stored}
            layout = Layout.restored(description["layout"], cells, len(points))
        fields, first = list[Field](), 0
        named = description.get("fields", ())
        for (name, d), given in zip(named, arrays.get(f"{prefix}fields", ()), strict=True):
            places = checks.coordinates("its field's points", given)
            fields.append(Field(str(name), first, places, checks.integer("its components", d, 1)))
            first = fields[-1].unknowns.stop
        if len(fields) > 1 and first != len(points):
            raise InputError(f"its fields have {first} unknowns, but its decoder {len(points)}.")
        return cls(points, traits, layout, tuple(fields))


def _fits_32_bits(array: NDArray[Any]) -> bool:
    return array.dtype == np.int64 and array.max(initial=0) <= np.iinfo(np.int32).max

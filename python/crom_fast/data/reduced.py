"""An equation on a decoder's latents, as plain arrays."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

from ..base import Floats, Indices, InputError, Table, checks
from ..forms import Form
from .interface import Interface
from .place import Place
from .samples import Samples

PROJECTIONS = ("linear", "gauss-newton")
GRADIENTS = ("numerical", "analytic")


class Start(NamedTuple):
    """The q that fits an initial state, and the root mean square that it misses."""

    q: Floats
    miss: float


@dataclass(frozen=True, eq=False)
class ReducedForm:
    """A form on a decoder's latents, as `project` makes it. The runtime steps its `table`."""

    table: Table
    samples: Samples
    projection: str
    gradients: str
    reads: Floats
    """The coordinates at which a step evaluates the decoder, the equation's own first."""
    rows: Indices
    """Each sample's place among the equation's points. Several may share one."""
    collocated: bool
    """Whether the equation is a rate at those points, and not one of the modes' coefficients."""
    fit_start: Callable[[Any, Form], Start] | None = None
    """From the model and a form of the same setting."""
    first_errors: Callable[[Any, Form, Start], list[float]] | None = None
    """From the same and its start, what the table's monitor begins with beside the miss."""
    level: Floats | None = None
    """(d,): by how much the table's decoder lies below the model's."""

    @cached_property
    def points(self) -> Floats:
        """(S, m): where the equation is applied."""
        return checks.frozen(self.reads[: self.rows.max(initial=-1) + 1])


@dataclass(frozen=True, eq=False)
class Standalone:
    """A reduced form with all else that a run needs in place of its problem.

    `parameters` are the first training run's, and `ranges` has those that differ between the runs.
    The `start` depends on at most one of them, p = parameters[`start_parameter`]. It holds either
    "q" (2, r) and "miss" (3,), which are polynomials in p for q and for the squared miss; or the
    initial "values" (2, P, d), affine in p, with their "points" and "weights", for a network.
    Its "errors" are the monitor's first.
    """

    reduced: ReducedForm
    place: Place
    name: str
    integrator: str
    parameters: dict[str, float]
    ranges: dict[str, tuple[float, float]]
    start: Mapping[str, Floats]
    start_parameter: str = "dt"
    interface: Interface | None = None
    """An `Equation`'s, whose runtime finds its own start."""

    def completed(self, given: Mapping[str, float]) -> dict[str, float]:
        """All of the form's numbers, from a value for each of the `ranges`."""
        if not isinstance(given, Mapping) or given.keys() != self.ranges.keys():
            raise InputError(self._wrong_names(checks.parameters(given) if given else {}))
        plain = all(type(value) is float and math.isfinite(value) for value in given.values())
        return self.parameters | (dict(given) if plain else checks.parameters(given))

    def _wrong_names(self, given: Mapping[str, float]) -> str:
        unknown, missing = given.keys() - self.ranges.keys(), self.ranges.keys() - given.keys()
        faults = [f"{name!r} is unknown" for name in sorted(unknown)]
        faults += [f"{name!r} is missing" for name in sorted(missing)]
        return (
            f"the parameters must be {list(self.ranges)}, which are those that differ between the "
            f"training runs, but {' and '.join(faults) or 'they are no dict'}."
        )

    def started(self, parameters: Mapping[str, float], fit: Callable[..., Start]) -> Start:
        """The start at these parameters. `fit(points, values, weights)` is Gauss-Newton's."""
        start, name = self.start, self.start_parameter
        change = parameters[name] - self.parameters[name]
        if "values" in start:
            values = start["values"][0] + change * start["values"][1]
            return fit(start["points"], values, start["weights"])
        q, (constant, linear, square) = start["q"], start["miss"].tolist()
        miss = math.sqrt(max(constant + change * (linear + change * square), 0))
        return Start(q[0] + change * q[1] if change else q[0], miss)

    def stored(self, samples: Samples | None) -> tuple[dict[str, Any], dict[str, Any]]:
        """The description and the arrays for the file of a model that has these `samples`."""
        reduced, (place, arrays) = self.reduced, self.place.stored("form_")
        description = {
            "problem": self.name,
            "integrator": self.integrator,
            "projection": reduced.projection,
            "gradients": reduced.gradients,
            "collocated": reduced.collocated,
            "on_all_points": reduced.samples is not samples,
            "values": self.parameters,
            "start_parameter": self.start_parameter,
        }
        arrays |= {"form": reduced.table.flat(), "form_start": dict(self.start)}
        if self.interface:
            more, more_arrays = self.interface.stored()
            description, arrays = description | more, arrays | more_arrays
        if reduced.level is not None:
            arrays["form_level"] = reduced.level
        return description | place, arrays | {
            "form_reads": reduced.reads,
            "form_rows": reduced.rows,
        }

    @classmethod
    def restored(
        cls,
        description: Mapping[str, Any],
        arrays: Mapping[str, Any],
        samples: Samples | None,
        ranges: dict[str, tuple[float, float]],
    ) -> Self:
        place = Place.restored(description, arrays, "form_")
        if description["on_all_points"] or samples is None:
            samples = Samples(place.points, None, None if samples is None else samples.calibration)
        reads = checks.coordinates("its form's points", arrays["form_reads"], place.points.shape[1])
        reduced = ReducedForm(
            Table.nested(arrays["form"]),
            samples,
            checks.choice("its projection", description["projection"], PROJECTIONS),
            checks.choice("its gradients", description["gradients"], GRADIENTS),
            reads,
            checks.indices("its form's rows", arrays["form_rows"], (len(samples),), len(reads)),
            bool(description["collocated"]),
            level=arrays.get("form_level"),
        )
        values = checks.parameters(description["values"])
        for name in (*ranges, "dt", description["start_parameter"]):
            checks.choice("each of its parameters", name, values)
        names = str(description["problem"]), str(description["integrator"])
        start = {
            name: checks.floats(f"its {name}", a)
            for name, a in arrays.get("form_start", {}).items()
        }
        interface = None
        if "interface" in description:
            interface = Interface.restored(description["interface"], arrays)
            form = reduced.table["equation"]["traced"]
            counts = [int(form[f"{kind}_count"]) for kind in ("parameter", "input", "output")]
            if counts != [len(ranges), len(interface.inputs), len(interface.outputs)]:
                raise InputError("its form has other parameters, inputs or outputs than it names.")
        return cls(
            reduced, place, *names, values, ranges, start, description["start_parameter"], interface
        )

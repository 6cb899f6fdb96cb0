"""What changes in a body within a run: its loads, its grips' poses, and who holds it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..base import ArrayLike, Floats, InputError, InputTypeError, core, evenly_drawn
from ..data import FloatingRule, Place
from ..decoders import FloatingField
from ..forms import USE_A_FRAME, Elastic, Formulated, Tetrahedra
from ..geometry import Domain
from ..mechanics import Applied, Force, GripMotion, Handle, checked_pose, moved, value_of
from ..projection import reach, reframed
from .setup import Setup

Loads = tuple[Force | Handle, ...]

# The regions of loads that are remembered, and the points of a grip that tell where it is.
_MOST_REGIONS, _HELD_POINTS = 256, 64
# Of the body's size.
_SAME_PLACE = 1e-5


class Handling:
    """Changes one solver in place, which costs less than its step."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._equation = setup, setup.solver.native.equation
        self._problem: Formulated | Place | None = setup.problem
        self.new_loads: Loads | None = None
        """Those that have replaced the problem's."""
        self._regions: dict[Any, tuple[Any, Floats]] = {}
        self._domain: Domain | None = None

    @property
    def loads(self) -> Loads:
        body = self._setup.form and self._setup.form.body
        return (body.loads if body else ()) if self.new_loads is None else self.new_loads

    @property
    def problem(self) -> Formulated | Place:
        if self._problem is None:
            given = self._setup.problem
            self._problem = given if isinstance(given, Place) else given.with_loads(self.loads)
        return self._problem

    def reload(self, loads: Loads) -> bool:
        """Returns False, and changes nothing, if these loads need another solver."""
        values: list[Any] = [value_of(load) for load in loads]
        if any(map(callable, values)):
            return False
        if isinstance(self._equation, core.FloatingBody):
            rows = [
                (value, _stiffness(load), *self._region(load))
                for value, load in zip(values, loads, strict=True)
            ]
            self._equation.set_loads(rows, self._mass)
        elif not (self._differ_only_in_values(loads) and core.move_loads(self._equation, values)):
            return False
        self.new_loads, self._problem = loads, None
        return True

    def _differ_only_in_values(self, loads: Loads) -> bool:
        form, table = self._setup.form, self._setup.solver.reduced.table
        if not (form and form.term is form.body) or "equation" in table.get("monitor", ()):
            return False
        assert form.body
        return [*map(_without_value, form.body.loads)] == [*map(_without_value, loads)]

    def _region(self, load: Force | Handle) -> tuple[Any, Floats]:
        """The centre of mass of a load's region, and how far each mode moves that."""
        if (key := (load.centre, load.radius)) not in self._regions:
            solver = self._setup.solver
            field, rule = solver.model.field, solver.reduced.samples.rule
            assert isinstance(field, FloatingField)
            assert isinstance(rule, FloatingRule)
            self._domain = self._domain or (
                self._setup.form.domain if self._setup.form else Domain(field.modes.points)
            )
            applied = Applied.to(self._domain, rule.shares, load)
            if len(self._regions) >= _MOST_REGIONS:
                self._regions.clear()
            self._regions[key] = applied.centre.tolist(), reach(field, applied)
        return self._regions[key]

    @property
    def _mass(self) -> float:
        rule: Any = self._setup.solver.reduced.samples.rule
        return float(rule.volume * self._setup.parameters["density"])

    def _floating(self) -> core.FloatingBody:
        if not isinstance(self._equation, core.FloatingBody):
            raise InputError(f"this model's grips follow only its problem. {USE_A_FRAME}")
        return self._equation

    def poses(self, time: float) -> list[Floats]:
        return list(self._floating().poses(time))

    def aim(self, poses: Iterable[ArrayLike], time: float) -> None:
        body = self._floating()
        if type(poses) is list and body.aim(poses, time):
            return
        if not isinstance(poses, Iterable) or np.ndim(next(iter(poses := [*poses]), [[]])) < 2:
            raise InputTypeError("poses must be a list of (4, 4) matrices, such as [matrix].")
        checked = [checked_pose(f"poses[{number}]", pose) for number, pose in enumerate(poses)]
        if not body.aim(checked, time):
            raise InputError(
                f"there must be one pose for each of the body's {len(body.poses(time))} grips, "
                f"but there are {len(checked)}."
            )


def _stiffness(load: Force | Handle) -> float:
    return load.stiffness if type(load) is not Force and isinstance(load, Handle) else 0.0


def _without_value(load: Force | Handle) -> tuple[Any, ...]:
    return load.centre, load.radius, _stiffness(load)


def resumed_motions(old: Setup, new: Setup, q: Floats, time: float) -> tuple[GripMotion, ...]:
    """The motions by which the new grips go on from where the body is. Empty if theirs do so."""
    body, before = new.form and new.form.term, old.form and old.form.body
    if not isinstance(body, Elastic):
        return ()
    is_floating = isinstance(old.solver.native.equation, core.FloatingBody)
    if before and before.grips == body.grips and not is_floating:
        return before.resumed
    motions, is_in_place = list[GripMotion](), True
    for number, grip in enumerate(body.grips):
        held = body.domain.points[body.holders == number]
        if not len(rest := held[evenly_drawn(len(held), _HELD_POINTS)]):
            motions.append(GripMotion(grip, time))
            continue
        places = rest + old.solver.model.field(rest, q)
        motions.append(GripMotion.resumed(grip, time, rest, places))
        gap = np.abs(moved(GripMotion(grip).at(time), rest) - places).max()
        is_in_place &= bool(gap <= _SAME_PLACE * body.size)
    return () if is_in_place else tuple(motions)


def hand_over(old: Setup, monitored: core.ReducedSolver, new: Setup) -> None:
    """Gives the new solver the old one's state, and the errors that `monitored` has followed."""
    source, target, dt = old.solver.native, new.solver.native, old.solver.dt
    q, velocity, time = source.q, source.latent_velocity, source.time
    body, before = target.equation, source.equation
    if not isinstance(body, core.FloatingBody):
        target.arrive(q, velocity, time)
        return target.inherit_errors(monitored, False)
    is_alike = isinstance(before, core.FloatingBody) and before.grip_count == body.grip_count
    if not is_alike:
        assert new.form
        assert isinstance(new.form.term, Tetrahedra)
        q, last = (
            reframed(new.solver.model, new.form.term, latent) for latent in (q, q - dt * velocity)
        )
        velocity = (q - last) / dt
    target.arrive(q, velocity, time)
    if time and isinstance(before, core.FloatingBody):
        body.take_over(before, is_alike)

"""What an export of a model holds: its reduced form, or else its interpolation between runs."""

from collections.abc import Collection, Mapping
from functools import partial

import numpy as np

from ..base import HUGE, InputError, Table, core
from ..data import NO_FORM, Model, Place, Standalone, trusted_error
from ..decoders import Decoder, decoder_table
from ..forms import Field, Formulated
from ..online import Choices, Setup, with_problem, without_problem
from ..projection import GRIP_MOTION
from .interpolation import interpolation_table
from .package import ADDED_OUTPUTS, Package, Variable, texts

_PLAIN = Choices(None, None, "cpu")
# A network's start is searched for from the nearest of so many.
_KNOWN_STARTS = 9
_AS_AN_EQUATION = (
    "Write it in NumPy, within rate(u, p) of a cf.Equation, with any signal as one of its "
    "inputs, and reduce that."
)
# The length of the default experiment, for a model that knows no duration.
_DEFAULT_STEPS = 100


def package_of(model: Model, problem: Formulated | None) -> Package:
    if problem is not None:
        setup = with_problem(model, problem, None, None, _PLAIN)
        if callbacks := setup.solver.reduced.table.callbacks():
            names = (setup.form and setup.form.term.callbacks) or callbacks
            raise InputError(
                "an export cannot hold the Python code of the problem's "
                f"{' and '.join(names)}. {_AS_AN_EQUATION}"
            )
        return _stepping(model, setup, None)
    if isinstance(alone := model.standalone, Standalone):
        values = {name: alone.parameters[name] for name in alone.ranges}
        return _stepping(model, without_problem(model, values, None, _PLAIN), alone)
    if model.predictor and (alone == NO_FORM or "did not carry" in alone):
        return _interpolating(model)
    cure = (
        _AS_AN_EQUATION
        if "Python" in alone
        else "Pass the problem that it is to solve, as problem=."
    )
    raise InputError(f"this model cannot be exported alone, since {alone}. {cure}")


def _stepping(model: Model, setup: Setup, alone: Standalone | None) -> Package:
    solver, interface, estimator = setup.solver, alone and alone.interface, setup.solver.estimator
    # A problem's own start is fitted once, so what that depends on must stay as it is.
    constant = {"dt", *(setup.form.initial_slopes if setup.form else ())}
    ranges = {
        n: ends
        for n, ends in model.scalar_ranges.items()
        if n in setup.parameters.keys() - constant
    }
    parameters = _variables(ranges, setup.parameters)
    inputs = _variables(model.inputs, dict.fromkeys(model.inputs, 0.0)) + _pose_inputs(setup)
    stepping = Table(
        form=solver.reduced.table,
        constant_names=texts(sorted(setup.parameters)),
        constants=np.array([value for _, value in sorted(setup.parameters.items())], float),
        is_tunable=bool(interface),
        start=None if "traced" in solver.reduced.table["equation"] else _start(model, setup, alone),
        limits=np.minimum(solver.limits[:4], HUGE),
        is_rough=estimator.is_rough,
        estimator=estimator.table,
    )
    is_within = all(each.start == setup.parameters[each.name] for each in parameters)
    if not is_within:  # a start value must lie in its range, so the problem's is made a constant
        parameters = [each for each in parameters if each.start == setup.parameters[each.name]]
    run = Table(
        stepping=stepping,
        readout=model.readout and model.readout.table(model.field),
        trusted_error=trusted_error(estimator.tolerance),
        is_checked=is_within and not estimator.doubt,
    )
    taken = [each.name for each in parameters + inputs]
    is_steady = bool(interface and interface.is_steady)
    return Package(
        parameters,
        inputs,
        list(model.outputs) or _latent_names(model.field, taken),
        solver.dt,
        model.settings.get("duration") or _DEFAULT_STEPS * solver.dt,
        run,
        _fields(model.field, setup.problem),
        partial(decoder_table, model.field, setup.problem.points),
        is_steady,
        bool(interface),
        bool(interface)
        and _has_feedthrough(solver.native.equation, parameters + inputs, len(parameters)),
    )


def _pose_inputs(setup: Setup) -> list[Variable]:
    """The inputs of grips that stand still: a shift, and a rotation vector about the origin."""
    body = setup.solver.reduced.table["equation"].get("floating_body")
    if not body or (grips := body["grips"])[:, GRIP_MOTION].any():
        return []
    return [
        Variable(f"grip{number}_{kind}_{axis}", 0.0, -HUGE, HUGE)
        for number in range(len(grips))
        for kind in ("shift", "rotation")
        for axis in "xyz"
    ]


def _variables(
    ranges: Mapping[str, tuple[float, float]], values: Mapping[str, float]
) -> list[Variable]:
    return [
        Variable(name, float(np.clip(values[name], *ends)), *ends) for name, ends in ranges.items()
    ]


def _start(model: Model, setup: Setup, alone: Standalone | None) -> Table:
    if alone is None:
        q, miss = start = setup.start()
        errors = np.array(setup.first_errors(start)[1:], float)
        return Table(q=np.array([q, 0 * q]), miss=[miss**2, 0.0, 0.0], change=0.0, errors=errors)
    name, known = alone.start_parameter, dict(alone.start)
    change = {"change": -alone.parameters[name], f"change*{name}": 1.0}
    if "values" in known:
        values = np.linspace(*alone.ranges[name], _KNOWN_STARTS)
        known["q"] = np.array([alone.started({name: value}, model.fit_start).q for value in values])
        known["changes"] = values - alone.parameters[name]
        known["weights"] = known["weights"] / known["weights"].sum()
        return Table(known | change, decoder=decoder_table(model.field, known["points"]))
    return Table(known | change)


def _has_feedthrough(
    equation: core.NativeEquation, variables: list[Variable], first_input: int
) -> bool:
    if not isinstance(equation, core.TracedEquation):
        return False
    rng, seen = np.random.default_rng(0), set()
    latents, times = rng.normal(size=(4, len(equation.q))) / 10, rng.random(4)
    # Both ends of the ranges, and a place between that no symmetry favours.
    for share in (0, 0.37, 1):
        equation.scalars[first_input:] = [
            v.lowest + share * (v.highest - v.lowest) for v in variables[first_input:]
        ]
        seen.add(equation.outputs_along(latents, times).tobytes())
    return len(seen) > 1


def _interpolating(model: Model) -> Package:
    predictor = model.predictor
    assert predictor
    field, ranges = predictor.field or model.field, predictor.ranges
    tolerance = model.validation.tolerance if model.validation else 0
    table, times = interpolation_table(predictor, field)
    run = Table(
        interpolation=table,
        readout=model.readout and model.readout.table(field),
        trusted_error=trusted_error(tolerance),
        is_checked=not predictor.doubt,
    )
    # It starts from the run nearest to the middle, since the runs may not surround the middle
    # itself.
    places = predictor.interpolant.placed(known := predictor.interpolant.known)
    middle = known[np.square(places - 0.5).sum(axis=1).argmin()]
    parameters = _variables(ranges, dict(zip(ranges, middle, strict=True)))
    is_steady = len(times) == 1
    dt = 1.0 if is_steady else float(times[1] - times[0])
    decoder = partial(decoder_table, field, predictor.place.points)
    outputs = list(model.outputs) or _latent_names(field, ranges)
    fields = _fields(field, predictor.place)
    return Package(
        parameters,
        [],
        outputs,
        dt,
        float(np.ptp(times)) or dt,
        run,
        fields,
        decoder,
        is_steady,
        is_steady,
    )


def _latent_names(field: Decoder, taken: Collection[str]) -> list[str]:
    prefix = "q"
    while {*taken, *ADDED_OUTPUTS} & {
        *(names := [f"{prefix}{j}" for j in range(field.latent_dim)])
    }:
        prefix += "_"
    return names


def _fields(field: Decoder, place: Formulated | Place) -> tuple[Field, ...]:
    several = place.fields if isinstance(place, Place) else ()
    return several or (Field(place.traits.field_name, 0, place.points, field.components),)

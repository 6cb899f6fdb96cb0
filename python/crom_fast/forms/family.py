"""What the equations of a model's training runs share, and in which numbers they differ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace

import numpy as np

from ..base import Floats, digest, same
from .form import Form

# Of the initial state's size. A pressure solve or a user's formula leaves some rounding.
_SAME_START = 1e-6


@dataclass(frozen=True, eq=False)
class Family:
    """Forms that differ only in the scalars whose `ranges` are given.

    `form` is the first. The initial state may be affine in one scalar, with the slope (N, d) in
    `start_slope`. Where the forms differ in more, `form` is None, and `obstacle` says in what.
    """

    ranges: dict[str, tuple[float, float]]
    form: Form | None = None
    start_slope: tuple[str, Floats] | None = None
    obstacle: str = ""

    @classmethod
    def of(cls, forms: Sequence[Form | None]) -> "Family":
        known = [form for form in forms if form is not None]
        if len(known) < len(forms):
            return cls({}, obstacle="its training runs did not carry their problem")
        first = known[0]
        shared = (name for name in first.parameters if all(name in f.parameters for f in known))
        values = {name: [form.parameters[name] for form in known] for name in shared}
        ranges = {name: (min(v), max(v)) for name, v in values.items() if min(v) < max(v)}
        if callbacks := sorted({name for form in known for name in form.term.callbacks}):
            names = " and ".join(callbacks)
            return cls(ranges, obstacle=f"no file can hold the Python function in its {names}")
        if differing := next(filter(None, (_difference(first, form) for form in known)), None):
            return cls(ranges, obstacle=_differs(differing))
        if all(_is_close(form.initial, first.initial) for form in known):
            return cls(ranges, first)
        for name in first.initial_slopes.keys() & ranges.keys():
            for slope in _slopes(known, name):
                family = cls(ranges, first, (name, slope))
                if all(_is_close(family.initial(f.parameters[name]), f.initial) for f in known):
                    return family
        return cls(ranges, obstacle=_differs("initial"))

    def initial(self, value: float) -> Floats:
        assert self.form
        assert self.start_slope
        name, slope = self.start_slope
        return self.form.initial + (value - self.form.parameters[name]) * slope

    def member(self, value: float) -> Form:
        """The form at this value of the scalar that the initial state depends on."""
        assert self.form
        assert self.start_slope
        scalars = {**self.form.scalars, self.start_slope[0]: value}
        return replace(self.form, scalars=scalars, initial=self.initial(value))


def setting_digest(form: Form) -> str:
    """A digest that is the same for forms that differ only in scalars and initial state."""
    return digest(_leaves((type(form.term).__name__, form.integrator, *form.setting.items())))


def _leaves(value: object) -> Iterator[object]:
    if is_dataclass(value) and not isinstance(value, type):
        value = type(value).__name__, *(getattr(value, each.name) for each in fields(value))
    if isinstance(value, tuple | list):
        yield len(value)
        for part in value:
            yield from _leaves(part)
    else:
        yield value


def _difference(first: Form, other: Form) -> str | None:
    """The name of an argument, other than a scalar or the initial state, in which they differ."""
    if type(first.term) is not type(other.term) or first.setting.keys() != other.setting.keys():
        return "kind of problem"
    if first.integrator != other.integrator:
        return "integrator"
    differing = (n for n, value in first.setting.items() if not same(value, other.setting[n]))
    return next(differing, None)


def _differs(name: str) -> str:
    return f"its training runs differ in their {name}, which is not a single number"


def _is_close(found: Floats, wanted: Floats) -> bool:
    return found.shape == wanted.shape and bool(
        np.abs(found - wanted).max() <= _SAME_START * np.abs(wanted).max()
    )


def _slopes(forms: Sequence[Form], name: str) -> Iterator[Floats]:
    """Candidates that the runs can refute: the problem's own slope, the one of a start that scales
    with the scalar, and with three values or more the line through the outermost."""
    first, values = forms[0], np.array([form.parameters[name] for form in forms])
    yield first.initial_slopes[name]()
    if values[0]:
        yield first.initial / values[0]
    if len(np.unique(values)) > 2:
        low, high = forms[int(values.argmin())], forms[int(values.argmax())]
        yield (high.initial - low.initial) / np.ptp(values)

"""The user's own equation."""

from collections.abc import Callable, Iterable

from ..base import ArrayLike, Floats, InputTypeError, checks
from ..decoders import SPACE_DERIVATIVES, FieldValues
from ..forms import Form, Restricted, Traits, Update, located
from ..steppers import Stepper
from .base import BuiltIn


class Custom(BuiltIn):
    """du/dt = rate(t, x, u), for a Python function that returns (N, d).

    It is called with the samples x (N, m) and a `FieldValues` u, which holds the value and the
    decoder's derivatives that `needs` names: "dx", "laplacian" or "hessian".

    It knows no boundary. Values that stay as they were in every training run need no code, since
    the decoder cannot move them. Any other condition belongs in the function: to hold a point,
    return zero there.
    """

    traits = Traits(gradients=("analytic",))

    def __init__(
        self,
        points: ArrayLike,
        initial: ArrayLike,
        dt: float,
        rate: Callable[[float, Floats, FieldValues], ArrayLike],
        needs: Iterable[str] = ("laplacian",),
        integrator: str | Stepper = "euler",
    ) -> None:
        super().__init__(points, initial, dt, integrator)
        if not callable(rate):
            raise InputTypeError(f"rate must be a function of (t, x, u), but is {rate!r}.")
        self.rate = rate
        names = [needs] if isinstance(needs, str) or not isinstance(needs, Iterable) else needs
        self.needs = tuple(checks.choice("needs", n, ("value", *SPACE_DERIVATIVES)) for n in names)

    def _build_form(self) -> Form:
        return self._form_of(Update(self._update_at, "rate"))

    def _update_at(self, where: ArrayLike) -> Restricted:
        (rows, x), rate = located(where, self.points, self.traits), self.rate
        needs = tuple(name for name in self.needs if name != "value")
        return Restricted(x if rows is None else rows, lambda t, u: rate(t, x, u), needs)

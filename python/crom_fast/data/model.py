"""A trained decoder, with all that a reduced run needs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base import ArrayLike, Floats, InputError, PathLike, checks, evenly_drawn, same
from ..decoders import STORED, Decoder, Encoder, Stored
from ..forms import Form, Formulated
from ..io.files import reading
from .batch import Batch, predicted_batch, stepped_batch
from .interface import Interface
from .predictor import Predictor
from .readout import Readout
from .reduced import Standalone, Start
from .region import LatentRegion
from .samples import Origin, Samples
from .shapes import on_its_shape
from .signals import require_known
from .stepping import stepped
from .trajectory import Trajectory
from .validation import Validation

# An initial state is fitted at so many points. Gauss-Newton starts from the best of so many
# training latents, which are compared at fewer points.
_INITIAL_FIT_POINTS, _STARTS_TRIED, _SCREENING_POINTS = 2048, 64, 256
NO_FORM = "it holds no equation. select_samples adds one, from runs that carry their problem"
_NEW_SAMPLES = "its samples were replaced by some that did not come from select_samples"
EXPORTERS: list[Callable[..., None]] = []
"""The folder `export` lies above this one, since it sets solvers up. It enters itself here."""


class Model:
    """A `field`, the `latents` of its training runs (one (T+1, r) array a run), and its `samples`.

    `fit` holds relative errors from training, and `settings` what was chosen for it. Only a
    model that was trained with an `encoder` has one, and only one from `reduce` a `validation`.
    """

    validation: Validation | None = None
    predictor: Predictor | None = None
    shapes: Predictor | None = None
    """Where the shape is a parameter: of the shift of each vertex of the reference mesh."""
    readout: Readout | None = None
    origin: Origin | None = None
    _projected: tuple[object, Standalone | str] | None = None
    """The samples' key, and what was made for it."""
    _ranges: dict[str, tuple[float, float]] | None = None

    def __init__(
        self,
        field: Decoder,
        latents: Iterable[ArrayLike] = (),
        samples: Samples | None = None,
        fit: Mapping[str, float] | None = None,
        settings: Mapping[str, Any] | None = None,
        encoder: Encoder | None = None,
    ) -> None:
        self._field = checks.instance("field", field, Decoder)
        self._latents = tuple(
            checks.frozen(checks.floats(f"latents[{i}]", path, ("frames", field.latent_dim)))
            for i, path in enumerate(latents)
        )
        if not all(len(path) for path in self._latents):
            raise InputError("each array of latents needs at least one frame.")
        self.samples, self.encoder = samples, encoder
        self.fit, self.settings = dict(fit or {}), dict(settings or {})
        self._last_start: tuple[bytes, Start] | None = None

    @property
    def field(self) -> Decoder:
        return self._field

    @property
    def latents(self) -> tuple[Floats, ...]:
        return self._latents

    @property
    def latent_dim(self) -> int:
        return self.field.latent_dim

    @property
    def units(self) -> Floats:
        """(d,): the components' relative sizes. All are 1 unless they seem unlike."""
        return np.array(self.settings.get("units", [1.0] * self.field.components))

    @property
    def samples(self) -> Samples | None:
        return self._samples

    @samples.setter
    def samples(self, samples: Samples | None) -> None:
        if samples is not None:
            checks.instance("a model's samples", samples, Samples)
            checks.require_shape("the samples' points", samples.points, ("S", self.field.space_dim))
            self.origin = samples.origin or self.origin
        self._samples = samples

    @property
    def _samples_key(self) -> object:
        return None if self._samples is None else self._samples.key

    @property
    def standalone(self) -> Standalone | str:
        """The reduced form with all that a run needs, or else the reason why it needs a problem."""
        key = self._samples_key
        made_for, found = self._projected or (key, "" if self.origin else NO_FORM)
        if not (found and same(made_for, key)):
            if self.origin is None:
                return _NEW_SAMPLES if isinstance(found, Standalone) else found
            self._projected = key, (found := self.origin.standalone(self))
        return found

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:
        """{name: (lowest, highest)}: the numbers in which the training runs differ.

        They are the scalar arguments of the runs' problems. A model that needs its problem but can
        `predict` has the runs' own `parameters` instead.
        """
        if self.predictor and not isinstance(self.standalone, Standalone):
            return self.predictor.ranges
        return dict(self.scalar_ranges)

    @property
    def scalar_ranges(self) -> dict[str, tuple[float, float]]:
        return self.origin.ranges if self.origin else self._ranges or {}

    def stand_alone(self, standalone: Standalone) -> None:
        """Takes a reduced form that was made for it, with its present samples."""
        self._projected, self._ranges = (self._samples_key, standalone), standalone.ranges

    def _of_an_equation(self) -> Standalone | None:
        known = self._projected and self._projected[1]
        return known if isinstance(known, Standalone) and known.interface else None

    @property
    def inputs(self) -> dict[str, tuple[float, float]]:
        """{name: (lowest, highest)}, as its `Equation` has them."""
        alone = self._of_an_equation()
        return dict(alone.interface.inputs) if alone and alone.interface else {}

    @property
    def outputs(self) -> tuple[str, ...]:
        alone = self._of_an_equation()
        sums = self.readout.names if self.readout else ()
        return alone.interface.outputs if alone and alone.interface else sums

    def save(self, path: PathLike) -> None:
        """Write one safetensors file, atomically."""
        from ..io.model_file import write_model

        if not isinstance(self.field, Stored):
            raise InputError("only a neural or a linear field has a model file. Pickle this one.")
        description, parts = self.field.stored()
        description |= {"fit": self.fit, "settings": self.settings}
        parts["latents"] = self.latents
        if self.samples is not None:
            more, arrays = self.samples.stored()
            description, parts = description | more, parts | arrays
        if self.predictor is not None:
            description["predictor"], arrays = self.predictor.stored()
            parts |= arrays
        if self.shapes is not None:
            description["shapes"], arrays = self.shapes.stored()
            parts |= {f"shapes_{name}": array for name, array in arrays.items()}
        if self.readout is not None:
            description["readout"], parts["readout"] = self.readout.names, self.readout.stored()
        if self.validation is not None:
            description["validation"] = asdict(self.validation)
        if self.encoder is not None:
            parts["encoder"] = self.encoder.arrays
        if isinstance(standalone := self.standalone, Standalone):
            description["form"], arrays = standalone.stored(self.samples)
            parts |= arrays
        elif standalone != NO_FORM:
            description["needs_problem"] = standalone
        if self.scalar_ranges:
            description["ranges"] = [[n, *ends] for n, ends in self.scalar_ranges.items()]
        write_model(description, parts, path)

    def export(
        self,
        path: PathLike,
        problem: Formulated | None = None,
        fmi: int = 2,
        platforms: Iterable[str] | None = None,
    ) -> None:
        """Write an FMU for co-simulation, if `path` ends in .fmu, or else a folder with a C
        library.

        `problem` gives the settings that are no parameters of the model. `fmi` is 2 or 3. An FMU
        runs on this system, and with the extra `export` on other `platforms`: "windows", "macos",
        "linux".
        """
        EXPORTERS[0](self, path, problem, fmi, platforms)

    def _restore_form(self, description: Mapping[str, Any], parts: Mapping[str, Any]) -> None:
        rows = description.get("ranges", ())
        self._ranges = {str(name): (float(low), float(high)) for name, low, high in rows}
        key = self._samples_key
        self._projected = key, str(description.get("needs_problem", NO_FORM))
        if "form" in description:
            found = Standalone.restored(description["form"], parts, self.samples, self._ranges)
            self.field.require_field("its form", found.place.points.shape[1], self.field.components)
            # One start has the runtime check every index and size, and readies what starts share.
            solver, _ = found.reduced.table.solver(found.parameters, found.parameters["dt"])
            q = solver.q if found.interface else found.started(found.parameters, self.fit_start).q
            solver.restart(checks.floats("its first q", q, (self.latent_dim,)), 0.0)
            solver.evaluate()
            self._projected = key, found

    def predict(
        self,
        parameters: Mapping[str, float] | None = None,
        times: ArrayLike | None = None,
        inputs: Mapping[str, Any] | None = None,
    ) -> Trajectory:
        """The run for these parameters, by default at the first training run's times.

        A model of an `Equation` steps that, to any time. Each of its `inputs` is a number, a
        function of t, or an array over the times as in `Snapshots`; one that is left out is zero.
        Any other model interpolates between the training runs.
        """
        parameters = {} if parameters is None else parameters
        if alone := self._of_an_equation():
            return stepped(self, alone, parameters, times, inputs)
        require_known("input", inputs or {}, ())
        if self.predictor is None:
            raise InputError(
                "this model cannot predict, as its runs did not all name the same parameters. "
                "Train on Snapshots(points, values, times, parameters={...})."
            )
        field = self.predictor.field or self.field
        tolerance = self.validation.tolerance if self.validation else 0
        found = self.predictor.trajectory(field, parameters, times, tolerance)
        if self.readout:
            found = replace(found, outputs=self.readout.along(field, found.latents))
        if self.shapes:
            found = on_its_shape(
                found, self.shapes, np.array([parameters[n] for n in self.shapes.names], float)
            )
        return found

    def predict_batch(
        self,
        parameters: Mapping[str, ArrayLike] | None = None,
        times: ArrayLike | None = None,
        inputs: Mapping[str, Any] | None = None,
        gradients: bool = False,
    ) -> Batch:
        """The outputs of B runs, on all threads. Each parameter is (B,), or one number for all.

        The `inputs` are those of `predict`, or have a first axis for the runs.
        """
        parameters = {} if parameters is None else parameters
        if alone := self._of_an_equation():
            return stepped_batch(self, alone, parameters, times, inputs, gradients)
        if not (self.predictor and self.readout):
            raise InputError(
                "a batch needs a model with outputs. Name some with reduce(runs, outputs=...)."
            )
        return predicted_batch(
            partial(self.predict, times=times, inputs=inputs),
            self.predictor.ranges,
            parameters,
            gradients,
        )

    def encode(
        self, points: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None
    ) -> Floats:
        """The q that fits `values` (N, d) at `points` best, by Gauss-Newton.

        It starts from the best of some training latents and the encoder's guess, if it has one.
        """
        places = checks.coordinates("points", points, self.field.space_dim)
        target = checks.field_values("values", values, len(places), self.field.components, float)
        shares = checks.point_weights("weights", weights, len(places))
        few = evenly_drawn(len(places), _SCREENING_POINTS)
        starts = self._starts
        if self.encoder and self.encoder.takes(places):
            starts = np.vstack([self.encoder(target), starts])
        misses = np.square(self.field.decode(places[few], starts) - target[few]).sum(axis=2)
        start = starts[np.argmin(misses @ shares[few])]
        return self.field.project(places, target, start, shares)

    def track(self, points: Floats, frames: Iterable[Floats], tolerance: float) -> Floats:
        """The q of each frame in turn, projected from the one before. It sticks at a fold."""
        decoder = self.field.restrict(points)
        path: list[Floats] = []
        for values in frames:
            q = path[-1] if path else self.encode(points, values)
            path.append(decoder.project(values, q, tolerance=tolerance))
        return np.array(path)

    def initial_latent(self, problem: Formulated | Form) -> Start:
        """The q that fits the problem's initial state, and the root mean square that it misses."""
        return self.fit_start(*self.start_probes(problem))

    def start_probes(self, problem: Formulated | Form) -> tuple[Floats, Floats, Floats]:
        """The points at which an initial state is fitted, its values there, and their weights."""
        count, encodes = len(problem.points), self.encoder and self.encoder.takes(problem.points)
        some = np.arange(count) if encodes else problem.domain.probes(_INITIAL_FIT_POINTS)
        return problem.points[some], problem.initial[some], problem.domain.weights[some]

    def fit_start(self, points: Floats, values: Floats, weights: Floats) -> Start:
        # The fit can cost a hundred reduced runs, and a sweep's problems mostly share their start.
        key, known = b"".join(a.tobytes() for a in (points, values, weights)), self._last_start
        if known is None or known[0] != key:
            q = checks.frozen(self.encode(points, values, weights))
            missed = np.average(np.square(self.field(points, q) - values).sum(axis=1), 0, weights)
            self._last_start = known = key, Start(q, float(np.sqrt(missed)))
        return known[1]

    @cached_property
    def _starts(self) -> Floats:
        if not self.latents:
            return np.zeros((1, self.latent_dim))
        everything = np.concatenate(self.latents)
        others = everything[evenly_drawn(len(everything), _STARTS_TRIED)]
        return np.concatenate([[path[0] for path in self.latents], others])

    @cached_property
    def region(self) -> LatentRegion | None:
        return LatentRegion(self.latents) if self.latents else None

    def __reduce__(self) -> tuple[Any, ...]:
        rest = self.samples, self.fit, self.settings, self.encoder
        key = self._samples_key
        results: dict[str, Any] = {"validation": self.validation, "predictor": self.predictor}
        results |= {"shapes": self.shapes, "readout": self.readout}
        results |= {"_projected": (key, self.standalone), "_ranges": self.scalar_ranges}
        return Model, (self.field, self.latents, *rest), results

    def __repr__(self) -> str:
        return f"Model({self.field!r}, samples={self.samples!r})"


def interface_of(model: Model) -> Interface | None:
    """The inputs, outputs and times of a model that `predict` steps, or else None."""
    return alone.interface if isinstance(alone := model.standalone, Standalone) else None


def load(path: PathLike) -> Model:
    """The model in a file that `Model.save` wrote, or in a checkpoint of the CROM authors.

    Only a checkpoint imports PyTorch. Neither kind of file can run code.
    """
    from ..io.model_file import read_model

    with reading(path, "model file") as source:
        description, parts = read_model(source)
        kind = checks.choice("its decoder", description.get("decoder", "neural"), STORED)
        model = Model(
            STORED[kind].restored(description, parts),
            parts.get("latents", ()),
            Samples.restored(description, parts) if "samples" in parts else None,
            description.get("fit"),
            description.get("settings"),
            Encoder(parts["encoder"]) if "encoder" in parts else None,
        )
        if "validation" in description:
            model.validation = Validation(**description["validation"])
        if "predictor" in description:
            model.predictor = Predictor.restored(description["predictor"], parts)
        if "shapes" in description:
            shape_parts = {
                name.removeprefix("shapes_"): part
                for name, part in parts.items()
                if name.startswith("shapes_")
            }
            model.shapes = Predictor.restored(description["shapes"], shape_parts)
        if "readout" in description:
            model.readout = Readout.restored(description["readout"], parts["readout"], model.field)
        model._restore_form(description, parts)
        return model

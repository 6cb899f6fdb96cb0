"""The stages of a case. Each reuses its result on disk, unless a setting has changed."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path

from ..base import MissingFileError
from ..data import Model, Snapshots
from ..hyperreduction import select_samples
from ..io.frames import should_stream
from ..reduction import completed, reduce, solved, with_problem
from ..training import train, usable_or_cpu
from .cases import Definition
from .cases.schema import Training
from .measures import Results, measure
from .workspace import Workspace, key_of

ROLES = ("train", "validation", "test")
# All that a choice of settings may see.
WITHOUT_TESTS = ROLES[:2]
_OF_REDUCE = {"tolerance", "max_seconds", "decoder", "seed", "device"}


def describe_fit(model: Model) -> str:
    fits = ", ".join(f"{error:.2%} on {part} frames" for part, error in model.fit.items())
    return f"r = {model.latent_dim}, fit {fits}"


class Pipeline:
    """A case's stages. With `fresh`, those that are called ignore their stored results."""

    def __init__(
        self, case: Definition, folder: Path, say: Callable[[str], None], fresh: bool = False
    ) -> None:
        self.case, self.say, self.fresh = case, say, fresh
        self.settings, self._training = case.settings, case.settings.training.on(case.device)
        # Every problem is built first, so that a bad one stops the case before any work.
        self.problems = {
            role: [case.problem(**p) for p in runs] for role, runs in _parameters(case).items()
        }
        self.keys = _run_keys(case)
        self.problems["train"][0].solve(0, case.device)  # checks dt and the device
        self.workspace = Workspace(case, folder)
        self._runs: dict[str, list[Snapshots]] = {}
        self._models: dict[str, Model] = {}

    def solve(self, executor: Executor | None = None, roles: Sequence[str] = ROLES) -> None:
        self.workspace.claim()
        began, device = time.perf_counter(), self.case.device
        wanted = [(role, n) for role in roles for n in range(len(self.problems[role]))]
        runs = {which: None if self.fresh else self._stored(*which) for which in wanted}
        missing = [which for which in wanted if runs[which] is None]
        jobs = [
            (f"runs.{role}[{n}]", self.problems[role][n], _steps(self.case, role), device)
            for role, n in missing
        ]
        for job, run in completed(executor, solved, jobs):
            role, number = missing[job]
            self.workspace.store_run(f"{role}-{number}", self.keys[role][number], run)
            if should_stream(run.frames.shape, None):
                runs[role, number] = self._stored(role, number)
            else:
                runs[role, number] = with_problem(run, self.problems[role][number])
        for role in roles:
            self._runs[role] = self._complete(
                [run for which, run in runs.items() if which[0] == role]
            )
        counts = ", ".join(f"{len(self.problems[role])} {role}" for role in roles)
        self._done(
            "solve", began, f"runs on {len(self.problems['train'][0].points):,} points: {counts}"
        )

    def _stored(self, role: str, number: int) -> Snapshots | None:
        run = self.workspace.stored_run(f"{role}-{number}", self.keys[role][number])
        return run and with_problem(run, self.problems[role][number])

    def _complete(self, runs: list[Snapshots | None]) -> list[Snapshots]:
        if None in runs:
            raise self._missing("snapshots", "solve")
        return [run for run in runs if run is not None]

    def runs(self, role: str) -> list[Snapshots]:
        if role not in self._runs:
            stored = [self._stored(role, number) for number in range(len(self.problems[role]))]
            self._runs[role] = self._complete(stored)
        return self._runs[role]

    def train(self, name: str = "model", training: Training | None = None) -> Model:
        training, runs = training or self._training, self.runs("train")
        self.workspace.claim()
        began, key = time.perf_counter(), _training_key(self.keys, training)
        model = None if self.fresh else self.workspace.stored_model(name, key)
        if model is None:
            model = _fitted(runs, training, self.workspace.checkpoint_path(key), self.case.device)
            self.workspace.store_model(name, "train", key, model)
        self._done("train", began, describe_fit(model))
        self._models[name] = model
        return model

    def _sampling_key(self, model: Model) -> str:
        return key_of(model.settings["keys"]["train"], self.settings.sampling.model_dump())

    def _trained(self, name: str) -> Model:
        model = self._models.get(name)
        # A model that was made for a GPU serves the CPU too.
        for training in (self._training, self.settings.training.on("cuda")):
            model = model or self.workspace.stored_model(name, _training_key(self.keys, training))
        if model is None:
            raise self._missing("model", "train")
        return model

    def sample(self, name: str = "model") -> Model:
        model, runs = self._trained(name), self.runs("train")
        self.workspace.claim()
        began, key = time.perf_counter(), self._sampling_key(model)
        if self.fresh or model.samples is None or model.settings["keys"].get("sample") != key:
            options = self.settings.sampling.model_dump(exclude_none=True)
            plain = model.validation and self.settings.sampling.is_default
            # The samples that `reduce` chose stay, unless others have taken their place.
            if not plain or model.settings["keys"].get("sample", key) != key:
                model.samples = select_samples(model, runs, **({} if plain else options))
            self.workspace.store_model(name, "sample", key, model)
        assert model.samples is not None
        limits = model.samples.calibration
        error = f", final error {limits.error:.2%} on the training runs" if limits else ""
        self._done("sample", began, f"{len(model.samples)} samples{error}")
        return model

    def variant(self, case: Definition) -> "Pipeline":
        """The stages of a changed case, which keep their results in a folder inside this one."""
        key = _training_key(_run_keys(case), case.settings.training.on(case.device))
        folder = self.workspace.folder / "variants" / key
        other = Pipeline(case, folder, lambda _: None, self.fresh)
        if other.keys == self.keys:
            other._runs, other.problems = self._runs, self.problems
        return other

    def sampled_model(self) -> Model:
        """Runs the stages that are still missing, with no test run."""
        if not self._runs.keys() >= {*WITHOUT_TESTS}:
            self.solve(roles=WITHOUT_TESTS)
        self.train()
        return self.sample()

    def simulate(self) -> Results:
        on_the_cpu = self.settings.training.on("cpu")
        if self._training != on_the_cpu and "model" not in self._models:
            # The stages `train` and `sample` may have made only the CPU's decoder.
            self.train()
            self.sample()
        model = self._trained("model")
        if model.settings["keys"].get("sample") != self._sampling_key(model):
            raise self._missing("samples", "sample")
        runs = {role: self.runs(role) for role in ("train", "test")}
        self.workspace.claim()
        if "validation" not in self._runs:  # a folder may hold none, as its case file may name none
            self.solve(roles=["validation"])
        began = time.perf_counter()
        results = measure(self.case, model, runs | {"validation": self.runs("validation")})
        self._done(
            "simulate", began, "the test runs, against the baselines and the full-order solver"
        )
        return results

    def _missing(self, what: str, stage: str) -> MissingFileError:
        return MissingFileError(
            f"{self.workspace.folder} holds no {what} for these settings. "
            f"Run `crom-fast {stage}` first, or `crom-fast run` for every stage."
        )

    def _done(self, stage: str, began: float, summary: str) -> None:
        self.say(f"{stage:<9}{time.perf_counter() - began:6.1f} s  {summary}")


def _fitted(runs: list[Snapshots], training: Training, checkpoint: Path, device: str) -> Model:
    options = training.model_dump(exclude_none=True)
    # POD has no GPU kernel.
    options["device"] = "cpu" if training.decoder == "linear" else usable_or_cpu(device)
    if training.tolerance is None:
        return train(runs, **options, checkpoint=checkpoint)
    return reduce(runs, **{name: options[name] for name in _OF_REDUCE & options.keys()})


def _parameters(case: Definition) -> dict[str, list[dict[str, float]]]:
    listed = case.training_parameters, case.validation_parameters, case.test_parameters
    return dict(zip(ROLES, listed, strict=True))


def _steps(case: Definition, role: str) -> int:
    return case.training_steps if role == "train" else case.steps


def _run_keys(case: Definition) -> dict[str, list[str]]:
    setups = {
        role: key_of(case.settings.setup, _steps(case, role), case.setup.contents())
        for role in ROLES
    }
    return {
        role: [key_of(setups[role], p) for p in runs] for role, runs in _parameters(case).items()
    }


def _training_key(run_keys: dict[str, list[str]], training: Training) -> str:
    # Later settings are left out at their defaults, so that a model stored without them is found.
    unsaid = {"decoder"} if training.decoder in (None, "neural") else set()
    unsaid |= {"tolerance"} if training.tolerance is None else set()
    return key_of(run_keys["train"], training.model_dump(exclude=unsaid))

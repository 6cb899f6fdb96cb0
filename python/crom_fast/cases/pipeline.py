"""The stages of a case. Each reuses its result on disk, unless a setting has changed."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

from .._frames import should_stream
from ..cluster import completed, solved, with_problem
from ..errors import MissingFileError
from ..model import Model
from ..sampling import select_samples
from ..snapshots import Snapshots
from ..training import train
from .case import Case
from .measures import Results, measure
from .schema import Training
from .workspace import Workspace, key_of


def describe_fit(model: Model) -> str:
    fits = ", ".join(f"{error:.2%} on {part} frames" for part, error in model.fit.items())
    return f"r = {model.latent_dim}, fit {fits}"


class Pipeline:
    """With `fresh`, the stages that are called ignore their own stored results."""

    def __init__(
        self, case: Case, folder: Path, say: Callable[[str], None], fresh: bool = False
    ) -> None:
        self.case, self.say, self.fresh = case, say, fresh
        self.settings = case._settings
        parameters = {"train": case.training_parameters, "test": case.test_parameters}
        # Every problem is built first, so that a bad one stops the case before any work.
        self.problems = {role: [case.problem(**p) for p in own] for role, own in parameters.items()}
        self.steps = {"train": case.training_steps, "test": case.steps}
        self.keys = {
            role: [key_of(self._setup_key(role), p) for p in own]
            for role, own in parameters.items()
        }
        self.problems["train"][0].solve(0, case._device)  # checks dt and the device
        self.workspace = Workspace(case, folder)
        self._runs: dict[str, list[Snapshots]] = {}
        self._models: dict[str, Model] = {}

    def _setup_key(self, role: str) -> str:
        return key_of(self.settings.setup, self.steps[role], self.case._setup.contents())

    def solve(self, executor: Executor | None = None) -> None:
        self.workspace.claim()
        began, device = time.perf_counter(), self.case._device
        wanted = [(role, n) for role, own in self.problems.items() for n in range(len(own))]
        runs = {which: None if self.fresh else self._stored(*which) for which in wanted}
        missing = [which for which in wanted if runs[which] is None]
        jobs = [
            (f"runs.{role}[{n}]", self.problems[role][n], self.steps[role], device)
            for role, n in missing
        ]
        for job, run in completed(executor, solved, jobs):
            role, number = missing[job]
            self.workspace.store_run(f"{role}-{number}", self.keys[role][number], run)
            if should_stream(run._frames.shape, None):
                runs[role, number] = self._stored(role, number)
            else:
                runs[role, number] = with_problem(run, self.problems[role][number])
        for role in self.problems:
            self._runs[role] = self._complete(
                [run for which, run in runs.items() if which[0] == role]
            )
        train_count, test_count = (len(own) for own in self.problems.values())
        points = len(self.problems["train"][0].points)
        self._done(
            "solve",
            began,
            f"{train_count} training and {test_count} test runs on {points:,} points",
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
        training, runs = training or self.settings.training, self.runs("train")
        self.workspace.claim()
        began, key = time.perf_counter(), self._training_key(training)
        model = None if self.fresh else self.workspace.stored_model(name, key)
        if model is None:
            checkpoint = self.workspace.checkpoint_path(key)
            model = train(runs, **training.model_dump(exclude_none=True), checkpoint=checkpoint)
            self.workspace.store_model(name, "train", key, model)
        self._done("train", began, describe_fit(model))
        self._models[name] = model
        return model

    def _training_key(self, training: Training) -> str:
        return key_of(self.keys["train"], training.model_dump())

    def _sampling_key(self, model: Model) -> str:
        return key_of(model.settings["keys"]["train"], self.settings.sampling.model_dump())

    def _trained(self, name: str) -> Model:
        key = self._training_key(self.settings.training)
        model = self._models.get(name) or self.workspace.stored_model(name, key)
        if model is None:
            raise self._missing("model", "train")
        return model

    def sample(self, name: str = "model") -> Model:
        model, runs = self._trained(name), self.runs("train")
        self.workspace.claim()
        began, key = time.perf_counter(), self._sampling_key(model)
        if self.fresh or model.samples is None or model.settings["keys"].get("sample") != key:
            options = self.settings.sampling.model_dump(exclude_none=True)
            model.samples = select_samples(model, runs, **options)
            self.workspace.store_model(name, "sample", key, model)
        limits = model.samples.calibration
        error = f", final error {limits.error:.2%} on the training runs" if limits else ""
        self._done("sample", began, f"{len(model.samples)} samples{error}")
        return model

    def variant(self, case: Case) -> Pipeline:
        """The stages of a changed case, which keep their results in a folder inside this one."""
        other = Pipeline(case, self.workspace.folder, lambda _: None, self.fresh)
        inside = self.workspace.folder / "variants" / other._training_key(other.settings.training)
        other.workspace = Workspace(case, inside)
        if other.keys == self.keys:
            other._runs, other.problems = self._runs, self.problems
        return other

    def sampled_model(self) -> Model:
        """Runs the stages that are still missing."""
        if len(self._runs) < len(self.problems):
            self.solve()
        self.train()
        return self.sample()

    def simulate(self) -> Results:
        model = self._trained("model")
        if model.settings["keys"].get("sample") != self._sampling_key(model):
            raise self._missing("samples", "sample")
        training_runs, test_runs = self.runs("train"), self.runs("test")
        self.workspace.claim()
        began = time.perf_counter()
        results = measure(self.case, model, training_runs, test_runs)
        self._done("simulate", began, "the test runs, timed against the full-order solver")
        return results

    def _missing(self, what: str, stage: str) -> MissingFileError:
        return MissingFileError(
            f"{self.workspace.folder} holds no {what} for these settings. "
            f"Run `crom-fast {stage}` first, or `crom-fast run` for every stage."
        )

    def _done(self, stage: str, began: float, summary: str) -> None:
        self.say(f"{stage:<9}{time.perf_counter() - began:6.1f} s  {summary}")

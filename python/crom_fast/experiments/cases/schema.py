"""What a case file may hold. See docs/cases.md."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ...base import InputError, checks
from ...decoders import ACTIVATIONS
from ...hyperreduction import METHODS
from ...training import DECODERS, LATENTS, RECIPES

Count = Annotated[int, Field(strict=True, ge=1)]
Seed = Annotated[int, Field(strict=True, ge=0)]
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]

_LATENT_DIM = 4
_PREFERRED = {"prefer-linear": "linear", "prefer-separable": "separable"}
_OF_A_NETWORK = ("width", "depth", "activation", "latents", "reach", "slope_length")


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                hint = checks.suggestion(key, cls.model_fields)
                raise ValueError(
                    f"unknown key {key!r}.{hint or ' Known: ' + ', '.join(cls.model_fields)}"
                )
        return given


class Runs(Table):
    train: list[dict[str, Number]] = Field(min_length=1)
    validation: list[dict[str, Number]] | None = Field(None, min_length=1)
    test: list[dict[str, Number]] = Field(min_length=1)

    @model_validator(mode="after")
    def _keep_the_test_runs_apart(self) -> Self:
        if shared := [run for run in self.validation or () if run in self.test]:
            raise ValueError(f"{shared[0]} is both a validation run and a test run")
        return self


class Training(Table):
    """The arguments of `train`, or with a `tolerance` those of `reduce`."""

    tolerance: Positive | None = None
    decoder: str | None = None
    latent_dim: Count = _LATENT_DIM
    max_seconds: Positive | None = None
    iterations: Count | None = None
    width: Count | None = None
    depth: Count | None = None
    activation: str | None = None
    recipe: str = "fast"
    latents: str | None = None
    reach: NonNegative | None = None
    slope_length: NonNegative | None = None
    seed: Seed = 0

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        for key, options in (
            ("decoder", (*DECODERS, *_PREFERRED)),
            ("activation", ACTIVATIONS),
            ("recipe", RECIPES),
            ("latents", LATENTS),
        ):
            if getattr(self, key) is not None:
                checks.choice(key, getattr(self, key), options)
        return self

    def on(self, device: str) -> Self:
        """These settings with a definite decoder. Only the plain network takes every shape or a
        GPU.

        What `reduce` would choose is left to it only if none of that is given.
        """
        shaped = self.recipe != "fast" or any(getattr(self, k) is not None for k in _OF_A_NETWORK)
        if self.tolerance and (shaped or self.iterations or self.latent_dim != _LATENT_DIM):
            return self.model_copy(update={"tolerance": None}).on(device)
        if self.decoder not in _PREFERRED:
            return self
        decoder = "neural" if shaped or device != "cpu" else _PREFERRED[self.decoder]
        return self.model_copy(update={"decoder": decoder})


class Sampling(Table):
    """The arguments of `select_samples`."""

    count: Count = 40
    method: str = "auto"
    tolerance: Positive | None = None
    max_stride: Count = 1
    projection: Literal["linear", "gauss-newton"] | None = None
    gradients: Literal["analytic", "numerical"] | None = None
    seed: Seed = 0

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        checks.choice("method", self.method, METHODS)
        return self

    @property
    def is_default(self) -> bool:
        return self.model_dump() == Sampling().model_dump()


class Settings(Table):
    format_version: Literal[1] = 1
    name: str
    steps: Count
    training_steps: Count | None = None
    setup: dict[str, Any]
    runs: Runs
    training: Training = Training()
    sampling: Sampling = Sampling()

    @model_validator(mode="after")
    def _check_name(self) -> Self:
        if not re.fullmatch(r"\w[\w .-]*", unicodedata.normalize("NFC", self.name)):
            raise ValueError(
                f"name = {self.name!r} cannot name a folder. Use letters, digits, spaces and dashes"
            )
        return self


_Table = TypeVar("_Table", bound=Table)


def validated(kind: type[_Table], given: Mapping[str, Any], where: str, *within: str) -> _Table:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, (*within, *first["loc"])))
        fault = first["msg"].removeprefix("Value error, ").rstrip(".")
        if first["type"] == "missing":
            fault = "this key is missing"
        elif first["type"] != "value_error":
            fault = f"{fault[0].lower()}{fault[1:]}, but is {first['input']!r}"
        ending = "" if fault.endswith("?") else "."
        raise InputError(f"in {where}{key and ', '}{key}: {fault}{ending}") from error

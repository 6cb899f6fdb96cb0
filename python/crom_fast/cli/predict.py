import math
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from ..base import InputError, checks
from ..data import Model, interface_of
from ..online import standalone_of
from .common import ModelPath, load_model
from .reading import numbers


def command(
    model: ModelPath,
    out: Annotated[
        Path,
        typer.Option(help="For ParaView .xdmf, .pvd, or for one frame .vtu; for the outputs .csv."),
    ],
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="For each parameter.")
    ] = None,
    inputs: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="The time and each input.")
    ] = None,
    times: Annotated[
        str | None, typer.Option(help="Such as 0,0.1,0.5. By default, the first run's.")
    ] = None,
) -> None:
    """Write the run for new parameters and inputs."""
    from ..io.signal_table import write_signals

    loaded = load_model(model)
    if loaded.predictor is None and not interface_of(loaded):
        raise InputError(
            f"{model} cannot predict, as its runs had no parameters. Make it with "
            "`crom-fast reduce --parameters TABLE.csv`."
        )
    names = loaded.predictor.names if loaded.predictor else tuple(loaded.parameters)
    trajectory = loaded.predict(
        _parameters(settings or [], names),
        *_times_and_inputs(loaded, inputs, numbers("--times", times)),
    )
    if out.suffix.lower() != ".csv":
        trajectory.export(out)
    elif trajectory.outputs:
        write_signals(out, trajectory.times, trajectory.outputs)
    else:
        raise InputError(
            "a .csv gets the outputs, but the model has none. Reduce with --probe NAME=X,Y,Z."
        )
    estimate = trajectory.error_estimate
    error = "" if estimate is None else f" Its error is about {estimate:.2%}."
    typer.echo(f"Wrote {out}: {len(trajectory.times):,} frames.{error}")
    if not trajectory.trusted:
        typer.echo(f"warning: the prediction is not trusted: {trajectory.doubt}", err=True)


def _times_and_inputs(model: Model, table: Path | None, times: Any) -> tuple[Any, dict[str, Any]]:
    """The times and inputs for `predict`. By default the run is as long as the table."""
    from ..io.signal_table import read_signals

    if table is None or not model.inputs:
        if table or model.inputs:
            raise InputError(
                f"the model's inputs are {list(model.inputs) or 'none'}. Pass --inputs only "
                "for those."
            )
        return times, {}
    signals, dt = read_signals(table), standalone_of(model).parameters["dt"]
    if missing := [name for name in model.inputs if name not in signals.values]:
        raise InputError(f"{table} lacks the inputs {missing}. It has {list(signals.values)}.")
    end = signals.times[-1] if times is None else np.max(times)
    steps = dt * np.arange(max(math.ceil(end / dt - 1e-6), 1) + 1)
    values = signals.at(steps)
    return steps if times is None else times, {
        name: partial(np.interp, xp=steps, fp=column) for name, column in values.items()
    }


def _parameters(settings: list[str], names: tuple[str, ...]) -> dict[str, float]:
    found: dict[str, float] = {}
    for setting in settings:
        given, mark, text = map(str.strip, setting.rpartition("="))
        if not mark:
            raise InputError(f"--set takes NAME=VALUE, but got {setting!r}.")
        alike = [name for name in names if name.casefold() == given.casefold()]
        name = checks.choice("a parameter", alike[0] if len(alike) == 1 else given, names)
        if name in found:
            raise InputError(f"{name} is set twice.")
        try:
            found[name] = float(text)
        except ValueError:
            raise InputError(f"{name} must be a number such as 0.5, but is {text!r}.") from None
    if missing := [name for name in names if name not in found]:
        raise InputError(f"the model also needs --set {missing[0]}=VALUE.")
    return found

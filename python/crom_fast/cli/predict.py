from pathlib import Path
from typing import Annotated

import typer

from ..base import InputError, checks
from ..data import load
from .reading import numbers


def command(
    model: Annotated[Path, typer.Argument(help="A model file, or the folder that reduce wrote.")],
    out: Annotated[
        Path, typer.Option(help="A file for ParaView: .xdmf, .pvd, or for one frame .vtu.")
    ],
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="For each parameter.")
    ] = None,
    times: Annotated[
        str | None, typer.Option(help="Such as 0,0.1,0.5. By default, the first run's.")
    ] = None,
) -> None:
    """Write the run for new parameters, on the first run's mesh."""
    loaded = load(model / "model.safetensors" if model.is_dir() else model)
    if loaded.predictor is None:
        raise InputError(
            f"{model} cannot predict, as its runs had no parameters. Make it with "
            "`crom-fast reduce --parameters TABLE.csv`."
        )
    parameters = _parameters(settings or [], loaded.predictor.names)
    trajectory = loaded.predict(parameters, numbers("--times", times))
    trajectory.export(out)
    estimate = trajectory.error_estimate
    error = "" if estimate is None else f" Its error is about {estimate:.2%}."
    typer.echo(f"Wrote {out}: {len(trajectory.times):,} frames.{error}")
    if not trajectory.trusted:
        typer.echo(f"warning: the prediction is not trusted: {trajectory.doubt}", err=True)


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

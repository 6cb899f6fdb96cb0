"""The options and the stages that several commands share."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..base import ClusterError, cuda
from ..data import Model, load
from ..experiments import load_case
from ..experiments.cases import built_in_names

if TYPE_CHECKING:
    from ..experiments.pipeline import Pipeline

_CONNECTION_SECONDS = 10

CASE_HELP = f"A TOML file, or one of: {', '.join(built_in_names())}."
CaseName = Annotated[str, typer.Argument(metavar="CASE", help=CASE_HELP)]
Out = Annotated[Path | None, typer.Option(help="The folder for the results; out/NAME by default.")]
Mesh = Annotated[Path | None, typer.Option(help="A tetrahedral mesh, in place of the case's body.")]
Image = Annotated[Path | None, typer.Option(help="A picture, in place of the case's.")]
Device = Annotated[
    str, typer.Option(help="Where training and both solvers run: cpu, cuda or cuda:N.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers do the jobs.")
]
ModelPath = Annotated[Path, typer.Argument(help="A model file, or the folder that reduce wrote.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Do not reuse stored results.")]


def load_model(path: Path) -> Model:
    return load(path / "model.safetensors" if path.is_dir() else path)


def open_pipeline(
    name: str,
    out: Path | None,
    mesh: Path | None,
    image: Path | None,
    fresh: bool,
    device: str = "cpu",
) -> Pipeline:
    from ..experiments.pipeline import Pipeline
    from ..experiments.workspace import default_folder

    case = load_case(name, mesh=mesh, image=image)
    case.device = cuda.checked_device(device)
    return Pipeline(case, out or default_folder(case), typer.echo, fresh)


def solve_on(scheduler: str | None, pipeline: Pipeline) -> None:
    with dask_executor(scheduler) as executor:
        pipeline.solve(executor)


def simulate_and_report(pipeline: Pipeline) -> None:
    from ..experiments.report import write_report
    from ..experiments.report.wording import as_text

    summary = write_report(pipeline, pipeline.simulate())
    typer.echo(f"\n{as_text(summary)}\nreport   {pipeline.workspace.folder / 'report.html'}")


@contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ClusterError("--scheduler needs Dask: pip install distributed") from error
    try:
        client = Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"no Dask scheduler answers at {address} ({error}).") from error
    with client:
        yield client.get_executor(pure=False)

"""The `crom-fast` command."""

from __future__ import annotations

import io
import json
import os
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ._cuda import checked_device
from .cases import built_in_names, load_case
from .cases.case import case_file
from .cluster import dask_executor
from .errors import CromError, FileError, InputError
from .io.files import write_bytes

if TYPE_CHECKING:
    from .cases.pipeline import Pipeline

_app = typer.Typer(
    help="Turn a slow PDE solver into a real-time one.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

_CASE_HELP = f"A TOML file, or one of: {', '.join(built_in_names())}."
_CaseName = Annotated[str, typer.Argument(metavar="CASE", help=_CASE_HELP)]
_Out = Annotated[Path | None, typer.Option(help="The folder for the results; out/NAME by default.")]
_Mesh = Annotated[
    Path | None, typer.Option(help="A tetrahedral mesh, in place of the case's body.")
]
_Image = Annotated[Path | None, typer.Option(help="A picture, in place of the case's.")]
_Device = Annotated[str, typer.Option(help="Where both solvers run: cpu, cuda or cuda:N.")]
_Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, whose workers do the jobs.")
]
_Fresh = Annotated[bool, typer.Option("--fresh", help="Do not reuse stored results.")]


def _pipeline(
    name: str,
    out: Path | None,
    mesh: Path | None,
    image: Path | None,
    fresh: bool,
    device: str = "cpu",
) -> Pipeline:
    from .cases.pipeline import Pipeline
    from .cases.workspace import default_folder

    case = load_case(name, mesh=mesh, image=image)
    case._device = checked_device(device)
    return Pipeline(case, out or default_folder(case), typer.echo, fresh)


def _solve_on(scheduler: str | None, pipeline: Pipeline) -> None:
    with dask_executor(scheduler) as executor:
        pipeline.solve(executor)


def _simulate_and_report(pipeline: Pipeline) -> None:
    from .report import write_report
    from .report.summary import as_text

    summary = write_report(pipeline, pipeline.simulate())
    typer.echo(f"\n{as_text(summary)}\nreport   {pipeline.workspace.folder / 'report.html'}")


@_app.command("run")
def _run(
    case: _CaseName,
    out: _Out = None,
    mesh: _Mesh = None,
    image: _Image = None,
    fresh: _Fresh = False,
    device: _Device = "cpu",
    scheduler: _Scheduler = None,
) -> None:
    """Solve, train, sample, simulate and report."""
    pipeline = _pipeline(case, out, mesh, image, fresh, device)
    _solve_on(scheduler, pipeline)
    pipeline.sampled_model()
    _simulate_and_report(pipeline)


@_app.command("init")
def _init(
    case: Annotated[str, typer.Argument(help=f"One of: {', '.join(built_in_names())}.")],
    out: Annotated[
        Path | None, typer.Option(help="The file to write; CASE.toml by default.")
    ] = None,
) -> None:
    """Write a built-in case's TOML file, to edit."""
    from ._checks import choice

    source = case_file(choice("the case", case, built_in_names()))
    target = out or Path(source.name)
    if target.is_dir():
        target /= source.name
    if target.exists():
        raise FileError(f"{target} exists already. Remove it, or name another file with --out.")
    write_bytes(target, source.read_bytes())
    typer.echo(f"Wrote {target}. Edit it, then: crom-fast run {target}")


@_app.command("solve")
def _solve(
    case: _CaseName,
    out: _Out = None,
    mesh: _Mesh = None,
    image: _Image = None,
    fresh: _Fresh = False,
    device: _Device = "cpu",
    scheduler: _Scheduler = None,
) -> None:
    """Run the full-order solver on the case's training and test parameters."""
    _solve_on(scheduler, _pipeline(case, out, mesh, image, fresh, device))


@_app.command("train")
def _train(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="CASE | SNAPSHOTS...", help=f"{_CASE_HELP} Or snapshot files and folders."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(help="The results' folder, or a .safetensors file for snapshots.")
    ] = None,
    mesh: _Mesh = None,
    image: _Image = None,
    fresh: _Fresh = False,
    latent_dim: Annotated[int | None, typer.Option(help="For snapshots: r, 4 by default.")] = None,
    max_seconds: Annotated[float | None, typer.Option(help="For snapshots: 60 by default.")] = None,
    iterations: Annotated[
        int | None, typer.Option(help="For snapshots: a repeatable length.")
    ] = None,
    width: Annotated[int | None, typer.Option(help="For snapshots: the network's width.")] = None,
    seed: Annotated[int | None, typer.Option(help="For snapshots: 0 by default.")] = None,
    samples: Annotated[int | None, typer.Option(help="For snapshots: 40 by default.")] = None,
    field: Annotated[str | None, typer.Option(help="For snapshots: the field's name.")] = None,
) -> None:
    """Train on a solved case, or on your own snapshots. After an interruption, it resumes."""
    given = {
        "latent_dim": latent_dim,
        "max_seconds": max_seconds,
        "iterations": iterations,
        "width": width,
        "seed": seed,
    }
    options = {name: value for name, value in given.items() if value is not None}
    if len(inputs) == 1 and _names_a_case(inputs[0]):
        if options or samples is not None or field:
            raise InputError(
                "a case's settings belong in its file. Write one with `crom-fast init`."
            )
        _pipeline(inputs[0], out, mesh, image, fresh).train()
    elif mesh or image:
        raise InputError("--mesh and --image go with a case, not with snapshot files.")
    else:
        _train_on_files(inputs, field, out or Path(), samples, options)


def _names_a_case(name: str) -> bool:
    path = Path(name)
    return (
        name in built_in_names() or path.suffix.lower() == ".toml" or (path / "case.toml").exists()
    )


def _train_on_files(
    files: list[str], field: str | None, out: Path, count: int | None, options: dict[str, Any]
) -> None:
    from . import Snapshots, select_samples, train
    from .cases.pipeline import describe_fit

    target = out if out.suffix == ".safetensors" else out / "model.safetensors"
    runs = [Snapshots.read(file, field) for file in files]
    model = train(runs, **options, checkpoint=target.with_suffix(".checkpoint"))
    if os.environ.get("RANK", "0") != "0":  # under torchrun, one process writes
        return
    model.save(target)  # so that a fault in sampling loses nothing
    model.samples = select_samples(model, runs, count)
    model.save(target)
    typer.echo(f"Wrote {target}: {len(model.samples)} samples, {describe_fit(model)}.")


@_app.command("sample")
def _sample(
    case: _CaseName,
    out: _Out = None,
    mesh: _Mesh = None,
    image: _Image = None,
    fresh: _Fresh = False,
) -> None:
    """Choose the trained model's samples."""
    _pipeline(case, out, mesh, image, fresh).sample()


@_app.command("simulate")
def _simulate(
    case: _CaseName,
    out: _Out = None,
    mesh: _Mesh = None,
    image: _Image = None,
    device: _Device = "cpu",
) -> None:
    """Run the reduced model on the test parameters, and write the report."""
    _simulate_and_report(_pipeline(case, out, mesh, image, False, device))


@_app.command("compare")
def _compare(
    case: _CaseName,
    out: _Out = None,
    mesh: _Mesh = None,
    image: _Image = None,
    latent_dim: Annotated[
        list[int] | None, typer.Option("--latent-dim", "-r", help="Repeat it for each r.")
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(help="neural-field, pod, fulton, shen or convolutional; all by default."),
    ] = None,
    max_seconds: Annotated[
        float | None, typer.Option(help="Each training's time; by default at most 60.")
    ] = None,
) -> None:
    """Compare the neural field with POD and autoencoders, against r."""
    from .cases.compare import compare
    from .report.comparison import write_comparison

    pipeline = _pipeline(case, out, mesh, image, fresh=False)
    write_comparison(pipeline, compare(pipeline, latent_dim or (), method or (), max_seconds))


@_app.command("sweep")
def _sweep(
    case: _CaseName,
    settings: Annotated[
        list[str],
        typer.Option("--set", help="A setting and its values, such as training.width=16,32,64."),
    ],
    out: _Out = None,
    mesh: _Mesh = None,
    image: _Image = None,
    seeds: Annotated[int, typer.Option(help="How often to train each combination.")] = 1,
    online: Annotated[
        bool,
        typer.Option(
            "--online",
            help="Keep the case's model and true runs, and run the full-order solver beside it.",
        ),
    ] = False,
    scheduler: _Scheduler = None,
) -> None:
    """Measure error and speed for every combination of some settings."""
    from .cases import sweep
    from .report.sweep import write_sweep

    if online and seeds != 1:
        raise InputError("--online trains nothing, so it takes no --seeds.")
    pipeline, values = _pipeline(case, out, mesh, image, False), sweep.parsed_settings(settings)
    points = sweep.points_of(pipeline.case, values, seeds)
    with dask_executor(scheduler) as executor:
        measure = sweep.online if online else sweep.retrained
        write_sweep(pipeline, values, measure(pipeline, points, executor))


@_app.command("info")
def _info(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Verify each usable back end against the portable one.")
    ] = False,
) -> None:
    """Show the version, the threads, and what is built and what is usable."""
    from . import _self_check

    facts = _self_check.facts()
    differences = _self_check.differences() if check else {}
    if as_json:
        typer.echo(json.dumps(facts | ({"check": differences} if check else {})))
    else:
        typer.echo(_self_check.as_text(facts, differences))
    _self_check.require_agreement(differences)


def main() -> None:
    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        typer.echo(f"warning: {message}", err=True)

    warnings.showwarning = show
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII terminal must not fail a finished run
    try:
        _app(prog_name="crom-fast")
    except (CromError, OSError, MemoryError) as error:
        typer.echo(f"error: {str(error) or 'out of memory.'}", err=True)
        sys.exit(1)

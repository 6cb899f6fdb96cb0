import glob
import os
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..base import InputError, checks
from ..data import Snapshots, traits_of
from .probes import probe_weights
from .reading import Axes, Field, On, Part, Times, numbers

_RUNS = "Each run's folder, index or file."
_SECONDS = "For building the model. By default, work bounds that and not the clock."
_INPUTS = "For each run in turn, a table of the time and its inputs; or one pattern for all."
_PROBE = "An output: the field at this point."
_TABLE = "A CSV file or a workbook with a row for each run: its name, and its parameters."


def command(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help=_RUNS)],
    parameters: Annotated[Path | None, typer.Option(metavar="TABLE.csv", help=_TABLE)] = None,
    inputs: Annotated[list[str] | None, typer.Option(metavar="TABLE", help=_INPUTS)] = None,
    probe: Annotated[list[str] | None, typer.Option(metavar="NAME=X,Y,Z", help=_PROBE)] = None,
    field: Field = None,
    tolerance: Annotated[float, typer.Option(help="Relative to the field's variation.")] = 0.01,
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("out/reduced"),
    max_seconds: Annotated[float | None, typer.Option(help=_SECONDS)] = None,
    decoder: Annotated[str, typer.Option(help="auto, linear, neural or separable.")] = "auto",
    seed: Annotated[int, typer.Option()] = 0,
    device: Annotated[str | None, typer.Option(help="Where a neural field trains.")] = None,
    on: On = None,
    part: Part = None,
    axes: Axes = None,
    times: Times = None,
) -> None:
    """From a solver's results and a table of their parameters to a model and a report."""
    from ..experiments.report.of_files import write_report
    from ..io.parameter_table import read_parameters
    from ..io.signal_table import read_signals
    from ..io.writing import together
    from ..reduction import reduce

    checks.number("--tolerance", tolerance, above=0)
    if out.exists() and not out.is_dir():
        raise InputError(f"--out must be a folder, but {out} is a file.")
    tables = [Path(name) for pattern in inputs or () for name in _expanded(pattern)]
    paths = _paths(runs, [out, *filter(None, [parameters]), *tables])
    table = read_parameters(parameters, paths) if parameters else None
    options = {"on": on, "part": part, "axes": axes, "times": numbers("--times", times)}
    read, paths = _read(paths, field, options, table)
    if tables and len(tables) != len(read):
        raise InputError(
            f"there are {len(read)} runs, but {len(tables)} tables of inputs. Give --inputs "
            "once for each run, in their order."
        )
    for run, path, given in zip(read, paths, tables, strict=False):
        run.inputs = read_signals(given).at(run.times)
        typer.echo(f"inputs   {path}: {', '.join(run.inputs)}, from {given}")
    _require_distinct(read, paths)
    outputs = probe_weights(probe or [], read[0])
    with warnings.catch_warnings():  # the summary is printed anyway
        warnings.filterwarnings("ignore", "The model |There are too few runs|Nothing could be")
        model = reduce(read, tolerance, max_seconds, decoder, seed, device=device, outputs=outputs)
    with together():
        model.save(out / "model.safetensors")
        write_report(model, read, paths, out)
    typer.echo(f"\n{model.validation}\n\nmodel    {out / 'model.safetensors'}")
    typer.echo(f"report   {out / 'report.html'}")


def _expanded(pattern: str, wanted: Callable[[str], bool] = bool) -> list[str]:
    """The `wanted` paths that match, or else the pattern itself. Windows' shells expand none."""
    matches = [] if os.path.exists(pattern) else sorted(filter(wanted, glob.glob(pattern)))
    return matches or [pattern]


def _paths(given: list[str], no_runs: list[Path]) -> list[str]:
    """The runs' paths, without the tables and the results that a shell's runs/* may catch."""
    found = [name for pattern in given for name in _expanded(pattern, os.path.isdir)]
    skipped = {path.resolve() for path in no_runs}
    found = [name for name in found if Path(name).resolve() not in skipped] or found
    if twice := [name for name, n in Counter(map(os.path.realpath, found)).items() if n > 1]:
        raise InputError(f"the run {twice[0]} is named twice.")
    return found


def _read(
    paths: list[str],
    field: str | None,
    options: dict[str, Any],
    table: list[dict[str, float]] | None,
) -> tuple[list[Snapshots], list[str]]:
    """All runs, and a name for each."""
    from ..io.results import checked_choice
    from ..io.snapshot_formats import listing_of

    choice = checked_choice(field, options["on"], options["part"], None, bool(options["times"]))
    labels = [listing_of(named, choice).label for named in paths]
    found, names = list[Snapshots](), list[str]()
    for number, (path, label) in enumerate(zip(paths, labels, strict=True)):
        # Files of one series that are each named as a run are steady results.
        opened = Snapshots.open([path] if labels.count(label) > 1 else path, field, **options)
        sweep = opened if isinstance(opened, list) else [opened]
        name, (frames, points, _) = traits_of(sweep[0]).field_name, sweep[0].frames.shape
        typer.echo(
            f"read     {path}: {name}, "
            f"{f'{len(sweep)} runs of ' * (len(sweep) > 1)}{frames:,} frames on {points:,} points"
        )
        if found and name != (first := traits_of(found[0]).field_name):
            raise InputError(f"{paths[0]} holds the field {first!r}, but {path} holds {name!r}.")
        if table:
            for run in sweep:
                within_the_file = run.parameters if len(sweep) > 1 else None
                run.parameters = (within_the_file or {}) | table[number]
        found += sweep
        names += [f"{path}, run {n}" for n in range(len(sweep))] if len(sweep) > 1 else [path]
    return found, names


def _require_distinct(runs: list[Snapshots], paths: list[str]) -> None:
    """Runs with the same parameters may only be the parts of one, as after a restart."""
    seen: dict[object, str] = {}
    for run, path in zip(runs, paths, strict=True):
        key = tuple(sorted((run.parameters or {}).items())), run.times[0]
        if run.parameters and not run.inputs and seen.setdefault(key, path) != path:
            raise InputError(
                f"the runs {seen[key]} and {path} have the same parameters. Leave one out, or add "
                "the column in which they differ."
            )

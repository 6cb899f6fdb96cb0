"""`Model.export`: the checks of its arguments, and the choice of a writer."""

from collections.abc import Iterable

from ..base import InputError, PathLike, checks
from ..data import Model
from ..forms import Formulated
from .contents import package_of
from .fmu import write_fmu
from .folder import write_folder


def export(
    model: Model,
    path: PathLike,
    problem: Formulated | None,
    fmi: int,
    platforms: Iterable[str] | None,
) -> None:
    target, version = checks.path(path), checks.integer("fmi", fmi, 2, 3)
    names = [platforms] if isinstance(platforms, str) else list(platforms or ())
    is_fmu = target.suffix.lower() == ".fmu"
    if names and not is_fmu:
        raise InputError(
            "platforms are for an FMU, whose name ends in .fmu. A folder builds anywhere."
        )
    package = package_of(model, problem)
    if is_fmu:
        write_fmu(package, target, version, names)
    else:
        write_folder(package, target)

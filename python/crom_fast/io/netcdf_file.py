"""NetCDF, through xarray."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..base import InputError
from .gridded import COMPONENT, RUN, SPACE, TIME, Cut, gridded
from .limits import require_shape_within
from .results import Choice, Results, listed, vectors

_AXES = (
    ("x", "lon", "longitude", "nav_lon", "lon_rho", "xc", "xlong"),
    ("y", "lat", "latitude", "nav_lat", "lat_rho", "yc", "xlat"),
    ("z", "depth", "lev", "level", "height", "altitude", "zc"),
)
_RUNS = ("run", "member", "ensemble", "realization", "sample")
_MOST_COMPONENTS = 9


def _magic(source: Path) -> bytes:
    with source.open("rb") as file:
        return file.read(4)


def require_whole_if_classic(source: Path) -> None:
    """NetCDF's own library reads zeros beyond the end of such a file."""
    from scipy.io import netcdf_file

    if _magic(source) in (b"CDF\1", b"CDF\2"):
        with warnings.catch_warnings(action="ignore"):
            netcdf_file(source, mmap=True).close()


def open_netcdf(source: Path, choice: Choice) -> Results:
    import xarray

    if (magic := _magic(source)) == b"CDF\5":
        raise InputError("it is in the CDF-5 format. Convert it with: nccopy -k nc4 IN.nc OUT.nc")
    classic = xarray.backends.ScipyDataStore(str(source)) if magic.startswith(b"CDF") else None
    engine = "store" if classic else "h5netcdf"
    data = xarray.open_dataset(classic or source, engine=engine, decode_times=False, cache=False)
    name, parts = _field(data, choice)
    first = data[parts[0]]
    require_shape_within(name, first.shape)
    if any(data[part].dims != first.dims for part in parts):
        raise InputError(
            f"the components {listed(parts)} lie on different grids. Read one of them."
        )
    places = _coordinates(data, first)
    roles = _roles(data, first, places, choice)
    space = [dim for dim, role in roles.items() if role == SPACE]
    placed = {dim for own in places for dim in own.dims}
    places += [data[dim] for dim in space[::-1] if dim not in placed]
    coordinates = [
        own.variable.set_dims(space).values for own in places if set(own.dims) <= set(space)
    ]
    times = next((_times(data, dim) for dim, role in roles.items() if role == TIME), None)
    axes = [(roles[dim], first.sizes[dim]) for dim in first.dims] + [(COMPONENT, len(parts))]

    def read(cut: Cut) -> Any:
        frame = np.stack([data[part].variable[cut[:-1]].values for part in parts], axis=-1)
        if classic:  # it maps the file, and would keep every page that it has read
            classic.close()
        return frame

    return gridded(name, read, axes, coordinates, times, choice)


def _axis(name: object, variable: Any) -> int | None:
    said = {
        str(name).lower(),
        *(str(variable.attrs.get(key)).lower() for key in ("axis", "standard_name")),
    }
    return next((number for number, names in enumerate(_AXES) if said & set(names)), None)


def _is_time(name: object, variable: Any) -> bool:
    word, attributes = str(name).lower(), variable.attrs
    by_name = name == "t" or word.startswith("time") or word.endswith("_time")
    return by_name or attributes.get("axis") == "T" or " since " in str(attributes.get("units"))


def _field(data: Any, choice: Choice) -> tuple[str, list[str]]:
    bounds = {own.attrs.get("bounds") for own in data.variables.values()}
    names = [
        str(name)
        for name, own in data.data_vars.items()
        if own.dtype.kind in "fiu" and name not in bounds and _axis(name, own) is None
        if not all(_clock(data, dim) is not None for dim in own.dims)
    ]
    known = vectors(names) | {name: [name] for name in names}
    name = choice.among(known)
    return name, known[name]


def _coordinates(data: Any, field: Any) -> list[Any]:
    """The variables that say where the field's points are, in the order x, y, z."""
    found: dict[int, Any] = {}
    for name in (*field.dims, *data.variables):
        own = data[name]
        axis = _axis(name, own) if own.dims and set(own.dims) <= set(field.dims) else None
        # A bare axis only counts its points, so a variable is better.
        if axis is not None and (axis not in found or found[axis].name not in data.variables):
            found[axis] = own
    return [found[axis] for axis in sorted(found)]


def _roles(data: Any, field: Any, places: list[Any], choice: Choice) -> dict[Any, str]:
    if choice.axes is not None:
        if len(choice.axes) != field.ndim:
            raise InputError(f"axes= must name a role for each of {listed(field.dims)}.")
        given = (role if role in (TIME, COMPONENT, RUN) else SPACE for role in choice.axes)
        return dict(zip(field.dims, given, strict=True))
    roles = {dim: _role(data, dim, places) for dim in field.dims}
    unlimited = [dim for dim in field.dims if dim in data.encoding.get("unlimited_dims", ())]
    if TIME not in roles.values() and unlimited:
        roles[unlimited[0]] = TIME
    if "" in roles.values() or [*roles.values()].count(TIME) > 1 or SPACE not in roles.values():
        raise InputError(
            f"it does not say what the axes {listed(field.dims)} of {field.name!r} are. "
            "Pass axes= or --axes, with one of t, x, y, z, component or run for each."
        )
    return roles


def _role(data: Any, dim: Any, places: list[Any]) -> str:
    own = data[dim]
    if _clock(data, dim) is not None:
        return TIME
    if any(dim in place.dims for place in places):
        return SPACE
    if str(dim).lower() in _RUNS or own.size == 1:
        return RUN
    if dim in data.variables and own.dtype.kind == "f":
        return SPACE
    return COMPONENT if own.size <= _MOST_COMPONENTS else ""


def _clock(data: Any, dim: Any) -> Any:
    """The variable that holds the times along an axis, in the file's own unit, or None."""
    along = [name for name, own in data.variables.items() if own.dims == (dim,)]
    names = [*sorted(along, key=lambda name: name != dim), dim]
    return next((data[name] for name in names if _is_time(name, data[name])), None)


def _times(data: Any, dim: Any) -> Any:
    """With no variable for them, they count the frames."""
    clock = _clock(data, dim)
    return (data[dim] if clock is None else clock).values

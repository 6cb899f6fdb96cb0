"""NetCDF, through xarray."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..base import InputError
from .files import head_of
from .gridded import COMPONENT, MOST_COMPONENTS, RUN, SPACE, TIME, Cut, gridded
from .limits import require_shape_within
from .results import Choice, Results, listed, with_components

_AXES: tuple[tuple[str, ...], ...] = (
    ("x", "lon", "longitude", "nav_lon", "lon_rho", "xc", "xlong"),
    ("y", "lat", "latitude", "nav_lat", "lat_rho", "yc", "xlat"),
    ("z", "depth", "lev", "level", "height", "altitude", "zc"),
)
# By the CF conventions, these standard names and units mark the axes of any coordinate.
_MARKS = (
    r"(grid_)?longitude|projection_x_coordinate|degrees?_?e(ast)?",
    r"(grid_)?latitude|projection_y_coordinate|degrees?_?n(orth)?",
    r"[hk]?pa|(m|milli|d|deci)?bars?|mb|atm|up|down",
)
# NetCDF's own fill for what was never written, by type. A byte has none.
_FILLS = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i2": -32767, "i4": -2147483647}
_FILLS |= {"u2": 65535, "u4": 4294967295, "i8": -9223372036854775806}
_RUNS = ("run", "member", "ensemble", "realization", "sample")


def require_whole_if_classic(source: Path) -> None:
    """NetCDF's own library reads zeros beyond the end of such a file."""
    from scipy.io import netcdf_file

    if head_of(source, 4) in (b"CDF\1", b"CDF\2"):
        with warnings.catch_warnings(action="ignore"):
            netcdf_file(source, mmap=True).close()


def opened_raw(source: Path) -> tuple[Any, Any]:
    """The data set with nothing decoded, and a classic file's store."""
    import xarray

    if (magic := head_of(source, 4)) == b"CDF\5":
        raise InputError("it is in the CDF-5 format. Convert it with: nccopy -k nc4 IN.nc OUT.nc")
    classic = xarray.backends.ScipyDataStore(str(source)) if magic.startswith(b"CDF") else None
    engine = "store" if classic else "h5netcdf"
    data = xarray.open_dataset(classic or source, engine=engine, decode_cf=False, cache=False)
    return data, classic


def open_netcdf(source: Path, choice: Choice) -> Results:
    import xarray

    raw, classic = opened_raw(source)
    data = xarray.decode_cf(raw, decode_times=False)
    name, parts = _field(data, choice)
    first = data[parts[0]]
    require_shape_within(name, first.shape)
    if any(data[part].dims != first.dims for part in parts):
        raise InputError(
            f"the components {listed(parts)} lie on different grids. Read one of them."
        )
    places = _coordinates(data, first)
    roles = _roles(data, first, places, choice)
    places = [
        _at_rest(place, [dim for dim in place.dims if roles[dim] != SPACE]) for place in places
    ]
    places = [place for place in places if place.dims]
    space = [dim for dim, role in roles.items() if role == SPACE]
    placed = {dim for place in places for dim in place.dims}
    places += [data[dim] for dim in space[::-1] if dim not in placed]
    coordinates = [place.variable.set_dims(space).values for place in places]
    times = next((_times(data, dim) for dim, role in roles.items() if role == TIME), None)
    axes = [(roles[dim], first.sizes[dim]) for dim in first.dims] + [(COMPONENT, len(parts))]

    def read(cut: Cut) -> Any:
        frame = np.stack([_decoded(raw[part].variable[cut[:-1]]) for part in parts], axis=-1)
        if classic:  # it maps the file, and would keep every page that it has read
            classic.close()
        return frame

    return gridded(name, read, axes, coordinates, times, choice)


def _decoded(variable: Any) -> Any:
    """xarray knows only a fill that is stated, and no valid range. Both hold for packed numbers."""
    import xarray

    stored, said = variable.load().values, variable.attrs
    decoded = xarray.decode_cf(xarray.Dataset({"field": variable}), decode_times=False)
    values = decoded["field"].values
    ends = said.get("valid_min", -np.inf), said.get("valid_max", np.inf)
    low, high = limits = np.array(said.get("valid_range", ends))
    # Against the convention, some files give a packed variable's range in its unpacked numbers.
    is_packed = limits.dtype.kind != "f" or "scale_factor" not in said or np.isinf(limits).any()
    compared = stored if is_packed and "_Unsigned" not in said else values
    missing = (compared < low) | (compared > high)
    if "_FillValue" not in said and stored.dtype.str[1:] in _FILLS:
        missing |= stored == stored.dtype.type(_FILLS[stored.dtype.str[1:]])
    return np.where(missing, np.nan, values) if missing.any() else values


def _at_rest(place: Any, others: list[Any]) -> Any:
    """A coordinate, without its `others` axes, along which some models repeat it."""
    first = place.isel(dict.fromkeys(others, 0))
    if not first.dims or not others or (place.variable == first.variable).all():
        return first
    raise InputError(
        f"its coordinate {place.name!r} changes along {listed(others)}, so its points move. All "
        "frames of a run share them: store them at rest, with their displacement as the field."
    )


def _axis(name: object, variable: Any, is_coordinate: bool = True) -> int | None:
    """The axis of space that a variable gives, if any.

    Units count only for a coordinate, since a field may be a pressure or a height too.
    """
    said = {key: str(value).lower() for key, value in variable.attrs.items()}
    names = {str(name).lower(), said.get("axis"), said.get("standard_name")}
    marks = [said.get(key, "") for key in ("standard_name", "units", "positive")]
    for axis, (usual, pattern) in enumerate(zip(_AXES, _MARKS, strict=True)):
        is_marked = any(re.fullmatch(pattern, mark) for mark in marks)
        if axis == 2 and not is_coordinate:
            is_marked, usual = False, usual if variable.ndim == 1 else ("z", "zc")
        if names & set(usual) or is_marked:
            return axis
    return None


def _is_time(name: object, variable: Any) -> bool:
    word, attributes = str(name).lower(), variable.attrs
    by_name = name == "t" or word.startswith("time") or word.endswith("_time")
    return by_name or attributes.get("axis") == "T" or " since " in str(attributes.get("units"))


def _field(data: Any, choice: Choice) -> tuple[str, list[str]]:
    bounds = {variable.attrs.get("bounds") for variable in data.variables.values()}
    names = [
        str(name)
        for name, variable in data.data_vars.items()
        if variable.dtype.kind in "fiu" and name not in bounds
        if name == choice.name or _axis(name, variable, False) is None
        if not all(_clock(data, dim) is not None for dim in variable.dims)
    ]
    known = with_components(names)
    name = choice.among(known)
    return name, known[name]


def _coordinates(data: Any, field: Any) -> list[Any]:
    """The variables that say where the field's points are, in the order x, y, z.

    Those along its axes come first, and then those that it names. Any other variable counts only
    along an axis that is still bare, and a bare axis itself only counts its points.
    """
    found: dict[int, Any] = {}

    def take(names: Iterable[Any], are_coordinates: bool) -> None:
        placed = {dim for variable in found.values() for dim in variable.dims}
        placed |= {dim for dim in field.dims if _clock(data, dim) is not None}
        for variable in (data[name] for name in names if name != field.name):
            is_new = are_coordinates or not set(variable.dims) <= placed
            if is_new and variable.dims and set(variable.dims) <= set(field.dims):
                axis = _axis(variable.name, variable, are_coordinates)
                found.update({} if axis is None or axis in found else {axis: variable})

    named = [
        name for name in field.encoding.get("coordinates", "").split() if name in data.variables
    ]
    take([*(dim for dim in field.dims if dim in data.variables), *named], True)
    take(data.variables, False)
    take(field.dims, False)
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
    variable = data[dim]
    if _clock(data, dim) is not None:
        return TIME
    if any(dim in place.dims for place in places):
        return SPACE
    if str(dim).lower() in _RUNS or variable.size == 1:
        return RUN
    if dim in data.variables and variable.dtype.kind == "f":
        return SPACE
    return COMPONENT if variable.size <= MOST_COMPONENTS else ""


def _clock(data: Any, dim: Any) -> Any:
    """The variable that holds the times along an axis, in the file's own unit, or None."""
    along = [name for name, variable in data.variables.items() if variable.dims == (dim,)]
    names = [*sorted(along, key=lambda name: name != dim), dim]
    return next((data[name] for name in names if _is_time(name, data[name])), None)


def _times(data: Any, dim: Any) -> Any:
    """The frames' times, or their numbers if no variable holds times."""
    clock = _clock(data, dim)
    return (data[dim] if clock is None else clock).values

"""The files of one run, from an index, a frame, a pattern, a list or a folder."""

import glob
import os
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from ..base import CromError, InputError, MissingFileError, PathLike, checks
from .files import plain_text, reading
from .formats import EXODUS_NAME, FIRST_FILE, FLUENT_DATA, FRAMES, KINDS_IN_A_FOLDER
from .indexes import CONTAINERS, INDEXES, Entry, Listing, contents, read_index
from .limits import require_held
from .numbering import series_in
from .openfoam_case import is_case
from .results import Choice, listed

Named = PathLike | Sequence[PathLike]
HasField = Callable[[Listing], bool]

_DEEPEST = 3
_STEP_FOLDER = re.compile(r"(t|time|step|cycle)?_?[\d.]+(e[-+]\d+)?", re.IGNORECASE)


def files_of(named: Named, choice: Choice, has_field: HasField) -> Listing:
    if isinstance(named, list | tuple):
        return _of_list([checks.path(file) for file in named], choice)
    source = checks.path(named)
    if not source.exists() and (matches := _matches(source)):
        if len(matches) == 1 and matches[0].suffix.lower() not in FRAMES:
            return files_of(matches[0], choice, has_field)
        return _of_files(matches, choice)
    if source.suffix.lower() == ".foam" and source.is_file():  # an empty file that marks a case
        return alone(source.parent)
    with reading(source, "snapshot folder" if source.is_dir() else "snapshot file"):
        if source.is_dir():
            found = _one(_in_folder(source), choice, has_field)
            is_bare = not found.is_index and found.files[0].suffix.lower() in FRAMES
            return (_owner(found.files, choice) if is_bare else None) or found
        if source.suffix.lower() in INDEXES:
            return read_index(source)
        return around(source, choice) if source.suffix.lower() in FRAMES else _whole(source)


def alone(source: Path) -> Listing:
    return Listing(str(source), [Entry(0.0, {"0": source})], "nothing")


def _exodus(source: Path) -> Listing:
    """An Exodus file together with the other processes' files."""
    name, count = EXODUS_NAME.findall(source.name)[0]
    if later := sorted(source.parent.glob(f"{glob.escape(name)}-s*")):
        warnings.warn(
            f"the run goes on in {later[0].name}, on another mesh. Read that as a run of its own.",
            stacklevel=2,
        )
    if not count:
        return alone(source)
    files = sorted(source.parent.glob(f"{glob.escape(name)}.{count}.*"))
    require_held(int(count), len(files), "files of processes")
    return Listing(str(source), [Entry(0.0, {file.suffix[1:]: file for file in files})], "nothing")


def _matches(pattern: Path) -> list[Path]:
    found = [*pattern.parent.glob(pattern.name)] or map(Path, glob.glob(str(pattern)))
    return sorted(file for file in found if not file.name.startswith("."))


def _visible(folder: Path) -> list[Path]:
    """macOS leaves a hidden companion beside each file that it copies."""
    return sorted(file for file in folder.iterdir() if not file.name.startswith("."))


def _ending_in(files: Iterable[Path], suffixes: Iterable[str]) -> list[Path]:
    wanted = set(suffixes)
    return [file for file in files if file.suffix.lower() in wanted]


def _of_list(files: list[Path], choice: Choice) -> Listing:
    if not files:
        raise InputError("the list of files is empty.")
    if missing := [file for file in files if not file.exists()]:
        raise MissingFileError(f"the frame {missing[0]} does not exist. Check the path.")
    if choice.has_times:
        return Listing(str(files[0]), [Entry(0.0, {"0": file}) for file in files], "nothing")
    return _of_files(files, choice)


def _of_files(files: list[Path], choice: Choice) -> Listing:
    """A run of exactly these files, with the times of an index that lists them."""
    files = [file for file in files if file.suffix.lower() not in INDEXES] or files
    inside = {_key(part) for file in files for part in contents(file)}
    files = [file for file in files if _key(file) not in inside]
    if owner := _owner(files, choice):
        wanted = set(map(_key, files))
        entries = [Entry(entry.time, _among(entry, wanted)) for entry in owner.entries]
        return owner._replace(entries=[entry for entry in entries if entry.parts])
    return _one(series_in(files), choice, lambda _: True)


def _among(entry: Entry, wanted: set[str]) -> dict[str, Path]:
    named = dict(entry.parts)
    for name, file in entry.parts.items():
        named |= {f"{name}/{number}": part for number, part in enumerate(contents(file))}
    return {name: file for name, file in named.items() if _key(file) in wanted}


def around(source: Path, choice: Choice) -> Listing:
    """The whole run that one frame belongs to."""
    if owner := _owner([source], choice):
        return owner
    alike = series_in(_ending_in(_visible(source.parent), [source.suffix.lower()]) or [source])
    series = next((each for each in alike if source in each.files), alone(source))
    return _owner(series.files, choice) or series


def _key(file: Path) -> str:
    return os.path.abspath(file)


def _covered(listing: Listing) -> set[str]:
    held = (file for file in listing.files if file.exists())
    return {_key(each) for file in held for each in (file, *contents(file))}


def _owner(files: list[Path], choice: Choice) -> Listing | None:
    """An index, or else a series of containers, that lists the files."""
    wanted, folder = set(map(_key, files)), Path(os.path.abspath(files[0].parent))
    near = [
        file
        for each in (folder, folder.parent)
        if os.access(each, os.R_OK)
        for file in _visible(each)
    ]
    indexes = [
        index for file in _ending_in(near, INDEXES) if (index := _index_near(file, files[0]))
    ]
    touching = [(index, shared) for index in indexes if (shared := wanted & _covered(index))]
    whole = [index for index, shared in touching if shared == wanted]
    if whole and all(index.entries == whole[0].entries for index in whole):
        return whole[0]
    if touching and not choice.has_times:
        found = listed([index.label for index, _ in touching])
        fault = "list its frames in other ways" if whole else "list only some of its frames"
        raise InputError(f"the indexes {found} {fault}. Name an index, or pass times= or --times.")
    if files[0].suffix.lower() in CONTAINERS or not (containers := _ending_in(near, CONTAINERS)):
        return None
    return next((index for index in series_in(containers) if wanted <= _covered(index)), None)


def _index_near(index: Path, frame: Path) -> Listing | None:
    """A damaged one matters only if it names the frame."""
    try:
        return read_index(index)
    except CromError:
        if os.access(index, os.R_OK) and frame.stem in plain_text(index.read_bytes()):
            raise
        return None


def _in_folder(folder: Path) -> list[Listing]:
    """The runs at the highest level that has any."""
    level = [folder]
    for _ in range(_DEEPEST):
        if cases := [each for each in level if is_case(each)]:
            return list(map(alone, cases))
        inside = [each for parent in level for each in _visible(parent)]
        if found := _runs_among([each for each in inside if each.is_file()]):
            return found
        level = [each for each in inside if each.is_dir()]
    raise InputError(
        "it has no files named h5_f_<step>.h5, and none of a known format of results. "
        "Name the folder or the file of one run."
    )


def _runs_among(files: list[Path]) -> list[Listing]:
    """The runs in those files whose kind is the most likely to hold results."""
    indexes = list(map(read_index, _ending_in(files, INDEXES)))
    if live := [group for group in indexes if any(file.exists() for file in group.files)]:
        return live
    for index in indexes:
        warnings.warn(f"none of the files that {index.label} lists exists.", stacklevel=2)
    if data := [file for file in files if FLUENT_DATA.fullmatch(file.name)]:
        return _series_by_folder(data)
    if firsts := [file for file in files if FIRST_FILE.fullmatch(file.name)]:
        return (
            [alone(file) for file in _ending_in(firsts, [".nek5000"]) or firsts[:1]]
            if len({file.parent for file in firsts}) == 1
            else list(map(alone, firsts))
        )
    singles: list[Listing] = []
    for suffixes in KINDS_IN_A_FOLDER:
        group = _ending_in(files, suffixes)
        if group and group[0].suffix.lower() not in FRAMES:
            found = _series_by_folder(group)
            return found if len(found) == 1 < len(group) else list(map(_whole, group))
        found = _series_by_folder(group)
        if numbered := [each for each in found if len(each.entries) > 1]:
            return numbered
        singles = singles or found
    first_pieces = (file for file in files if re.search(r"\.e\.\d+\.0+$", file.name))
    return list(map(_exodus, first_pieces)) or singles


def _whole(source: Path) -> Listing:
    return _exodus(source) if EXODUS_NAME.fullmatch(source.name) else alone(source)


def _series_by_folder(files: list[Path]) -> list[Listing]:
    """Folders hold the frames of one run only if their names are times or steps."""
    inside = {_key(part) for file in files for part in contents(file)}
    groups: dict[Path, list[Path]] = {}
    for file in (file for file in files if _key(file) not in inside):
        is_step = _STEP_FOLDER.fullmatch(file.parent.name)
        groups.setdefault(file.parent.parent if is_step else file.parent, []).append(file)
    return [each for group in groups.values() for each in series_in(group)]


def _one(found: list[Listing], choice: Choice, has_field: HasField) -> Listing:
    if len(found) > 1 and choice.name is not None:  # some solvers write a series for each field
        found = [each for each in found if has_field(each)] or found
    if len(found) == 1:
        return found[0]
    if choice.part == "all":
        return _as_parts(found)
    raise InputError(
        f"a run is one series of files, but there are {len(found)}: "
        f"{listed([each.label for each in found])}. Name one, or choose it by its field with "
        "field=. If they are parts of one mesh, pass part='all'."
    )


def _as_parts(found: list[Listing]) -> Listing:
    times = [entry.time for entry in found[0].entries]
    if odd := [each for each in found if [entry.time for entry in each.entries] != times]:
        raise InputError(f"{odd[0].label} has other frames than {found[0].label}.")
    entries = [
        Entry(
            time,
            {
                f"{n}/{k}": f
                for n, series in enumerate(found)
                for k, f in series.entries[i].parts.items()
            },
        )
        for i, time in enumerate(times)
    ]
    return found[0]._replace(entries=entries)

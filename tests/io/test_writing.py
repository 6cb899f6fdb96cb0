"""After a kill or a full disk at any moment, a result is all old or all new."""

import errno
import itertools
import os
import shutil
from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.io.writing import together, write_bytes
from processes import python

X, TIMES = np.linspace(0, 1, 5), np.arange(3.0)
OLD, NEW = (cf.Snapshots(X, level + np.outer(TIMES, X), TIMES) for level in (0, 7))


def states_during(write, folder, monkeypatch):
    """Copies of the folder from before each rename: what a kill there would leave."""
    copies, replace = [], Path.replace

    def spy(source, target):
        copies.append(shutil.copytree(folder, folder.with_name(f"copy{len(copies)}")))
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", spy)
        write()
    return [*copies, folder]


@pytest.mark.parametrize("name", ["run.pvd", "run.xdmf"])
def test_a_series_is_whole_at_every_moment(name, tmp_path, monkeypatch):
    OLD.export(path := tmp_path / "out" / name)
    before = sorted(os.listdir(path.parent))
    states = states_during(lambda: NEW.export(path), path.parent, monkeypatch)
    levels = [np.unique(cf.Snapshots.read(each / name).values - OLD.values) for each in states]
    assert [level.tolist() for level in levels] == [[0], [0], [7], [7], [7]]
    OLD.export(states[2] / name)
    assert [n for n in sorted(os.listdir(states[2])) if n[0] != "."] == before
    assert sorted(os.listdir(path.parent)) == before


@pytest.mark.parametrize("name", ["run.pvd", "run.xdmf"])
@pytest.mark.parametrize("flushes", range(3))
def test_a_full_disk_leaves_the_old_series(name, flushes, tmp_path, monkeypatch):
    OLD.export(tmp_path / name)
    before, calls = sorted(os.listdir(tmp_path)), itertools.count()

    def fsync(_):
        if next(calls) == flushes:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(cf.CromError, match="No space left"):
        NEW.export(tmp_path / name)
    np.testing.assert_array_equal(cf.Snapshots.read(tmp_path / name).values, OLD.values)
    assert sorted(os.listdir(tmp_path)) == before


def test_files_written_together_are_never_of_two_ages(tmp_path, monkeypatch):
    files = [tmp_path / "out" / name for name in ("model", "report", "page")]

    def write(content, count=3):
        with together():
            for file in files[:count]:
                write_bytes(file, content)
            if count < 3:
                raise KeyboardInterrupt

    write(b"old")
    with pytest.raises(KeyboardInterrupt):
        write(b"new", 2)
    assert [file.read_bytes() for file in files[0].parent.iterdir()] == [b"old"] * 3
    for state in states_during(lambda: write(b"new"), files[0].parent, monkeypatch):
        assert len({file.read_bytes() for file in state.glob("[!.]*")}) == 1


def test_the_next_write_removes_what_a_killed_one_left(tmp_path):
    python(
        "import os, sys; from crom_fast.io.writing import writing\n"
        "with writing(sys.argv[1]) as partial: partial.write_text('half'); os._exit(0)",
        tmp_path / "lost",
    )
    assert len(os.listdir(tmp_path)) == 1
    write_bytes(tmp_path / "other", b"whole")
    assert os.listdir(tmp_path) == ["other"]

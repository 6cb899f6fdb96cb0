"""A command that is killed, or that runs out of disk, at each of its writes."""

import errno
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.experiments import pipeline
from processes import python
from small_cases import edit, small_case

pytestmark = pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")

KILLED = """
import os, sys
from crom_fast import cli
name, replace = sys.argv.pop(1), os.replace
def deadly(source, target):
    if name in os.path.basename(target):
        os._exit(9)
    replace(source, target)
os.replace = deadly
cli.main()
"""
FULL = """
import resource, signal, sys, crom_fast as cf
from oracles import rod
run = rod(points=2001).solve(50)
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
for write, name in ((run.save, "a.h5"), (run.export, "a.xdmf"), (run.save_frames, "frames")):
    try: write(f"{sys.argv[1]}/{name}")
    except cf.CromError as error: print(isinstance(error, OSError) and "large" in str(error))
"""


def results(folder):
    """The files that a user would see, after checking that each one opens."""
    files = {path: path.stat().st_mtime_ns for path in Path(folder).rglob("[!.]*.*")}
    readers = {".safetensors": cf.load, ".toml": cf.load_case, ".xdmf": cf.Snapshots.read}
    for path in files:
        if path.parent.name == "snapshots":
            cf.Snapshots.read(path)
        readers.get(path.suffix, Path.read_bytes)(path)
    return files


def final_error(folder):
    return json.loads(Path(folder, "report.json").read_text())["mean"]["final_error"]


@pytest.mark.slow
def test_a_run_carries_on_after_each_kill(command, monkeypatch):
    case = small_case(command, "advection", 100)
    edit(case, {"training": {"latents": "time"}})
    command("run", case, "--out", "whole")
    kept = {}
    for name in ("test-0", "model.safetensors", "report.json"):
        killed = subprocess.run([sys.executable, "-c", KILLED, name, "run", case, "--out", "out"])
        assert killed.returncode == 9
        found = {p: time for p, time in results("out").items() if p.parent.name == "snapshots"}
        assert kept.items() <= found.items()
        kept = found
    monkeypatch.setattr(pipeline, "train", None)
    command("run", case, "--out", "out")
    assert final_error("out") == final_error("whole")
    assert not list(Path("out").rglob("*.partial"))


def test_a_run_carries_on_after_each_full_disk(command, monkeypatch):
    case, sync = small_case(command, "advection", 40), os.fsync
    edit(case, {"training": {"latents": "time"}})
    command("run", case, "--out", "whole")
    for room in range(9):
        writes = itertools.count()

        def until_full(descriptor, writes=writes, room=room):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            sync(descriptor)

        with monkeypatch.context() as patched:
            patched.setattr(os, "fsync", until_full)
            assert "No space left" in command("run", case, "--out", f"out{room}", status=1)
        results(f"out{room}")
        assert not list(Path(f"out{room}").rglob("*.partial"))
        if room % 3 == 0:
            command("run", case, "--out", f"out{room}")
            assert final_error(f"out{room}") == final_error("whole")


@pytest.mark.skipif(sys.platform == "win32", reason="no limits on files")
def test_a_write_that_fails_halfway_changes_nothing(tmp_path):
    (tmp_path / "a.h5").write_text("earlier")
    assert python(FULL, tmp_path) == ["True"] * 3
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.h5", "earlier")]


def test_names_stay_text_in_the_page(command):
    name = "<img src=x onerror=alert(1)>.npy"
    np.save(name, np.random.default_rng(0).random((9, 14)))
    case = small_case(command, "image", 30)
    command("sweep", case, "--set", f"setup.image='{name}'", "--out", "out")
    page = Path("out/sweep-image.html").read_text("utf-8")
    assert "&lt;img src=x" in page
    assert "<img src=x" not in page

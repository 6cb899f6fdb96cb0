"""The exported folder, built once under the sanitizers: `make test-export`."""

import csv
import os
import subprocess
import sys
import zlib
from pathlib import Path

import crom_fast as cf
import equations
import numpy as np
import pytest
from crom_fast.errors import InputError
from exported import KINDS, STEPS, assert_close, case_of, outputs_of

built = pytest.mark.built
DRIVER = """
add_executable(driver driver.c)
target_link_libraries(driver PRIVATE crom)
"""


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder, tools = tmp_path_factory.mktemp("a folder"), Path(sys.executable).parent
    case_of("equation").model.export(folder)
    (folder / "driver.c").write_text(Path(__file__).with_name("driver.c").read_text())
    (folder / "CMakeLists.txt").write_text((folder / "CMakeLists.txt").read_text() + DRIVER)
    options = ["-DCROM_SANITIZE=address,undefined", "-DCROM_PORTABLE=ON", "-DCROM_WERROR=ON"]
    for arguments in (["-S.", "-Bbuild", *options], ["--build", "build", "-j2"]):
        subprocess.run([tools / "cmake", *arguments], cwd=folder, check=True)
    return folder / "build"


def run(program, folder, *arguments):
    environment = os.environ | ({"CROM_MODEL": str(folder / "model.bin")} if folder else {})
    return subprocess.run([program, *map(str, arguments)], env=environment, capture_output=True)


@built
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_gives_pythons_run_and_field(kind, programs, tmp_path):
    case = case_of(kind)
    cf.set_backend("portable")  # as it was built, so that a network rounds alike
    case.model.export(tmp_path, case.problem)
    done = run(programs / "example", tmp_path, STEPS, *(f"{n}={v}" for n, v in case.values.items()))
    assert not done.returncode, done.stderr.decode()
    assert_close(
        np.loadtxt(done.stdout.splitlines()[1:], delimiter=",")[:, 1:], outputs_of(case.run()), kind
    )
    done = run(programs / "driver", tmp_path)
    assert not done.returncode, done.stderr.decode()
    lines = [line.split() for line in (tmp_path / "variables.txt").read_text().splitlines()]
    trajectory = case.run({words[1][:-1]: float(words[-1]) for words in lines if "first" in words})
    names = ("fuel", "heat") if kind == "equation" else (None,)
    fields = np.concatenate([trajectory.decode(field=name).ravel() for name in names])
    assert_close(np.frombuffer(done.stdout, np.float32), fields, kind)


@built
def test_odd_names_stay_text_and_wrong_ones_are_named(programs, tmp_path):
    names = ['T "top" <a&b>', "100%s, é"]
    outputs = lambda u, p: dict(zip(names, u, strict=False))  # noqa: E731
    cf.reduce(cf.Equation(**equations.taut_string(9) | {"outputs": outputs})).export(tmp_path)
    assert next(
        csv.reader(run(programs / "example", tmp_path, 1).stdout.decode().splitlines())
    ) == ["time", *names]
    done = run(programs / "example", None, 3, "preheet=1")
    assert (done.returncode, done.stdout) == (1, b"")
    assert b"'preheet' is no parameter or input. There are: damkohler, preheat" in done.stderr


@built
@pytest.mark.parametrize("kind", ["equation", "searched start", "grid of results"])
def test_a_damaged_model_is_refused_or_harmless(kind, programs, tmp_path):
    """Its checksum is mended, so that the damage reaches the loader."""
    case_of(kind).model.export(tmp_path)
    whole, rng = np.fromfile(tmp_path / "model.bin", np.int64), np.random.default_rng(0)
    refused, small = 0, 2 + np.flatnonzero((whole[2:] >= 0) & (whole[2:] < 1000))
    for _ in range(60):
        words = whole.copy()
        words[rng.choice(small)] = rng.choice([-1, 0, 1, 2, 4, 7, 2**31 - 1, 2**62])
        words[1] = zlib.crc32(words[2:])
        words.tofile(tmp_path / "model.bin")
        done = run(programs / "example", tmp_path, 2)
        assert done.stderr.startswith((b"error: ", b"trusted", b"not trusted")), (
            done.stderr.decode()
        )
        refused += done.returncode
    assert 10 < refused < 60


def test_a_new_export_keeps_what_was_added_and_spares_other_folders(tmp_path):
    case_of("steady").model.export(tmp_path / "twin")
    (tmp_path / "twin" / "main.c").write_text("mine")
    case_of("equation").model.export(tmp_path / "twin")
    assert (tmp_path / "twin" / "main.c").read_text() == "mine"
    assert "input preheat" in (tmp_path / "twin" / "variables.txt").read_text()
    with pytest.raises(InputError, match="is no earlier export"):
        case_of("steady").model.export(tmp_path)

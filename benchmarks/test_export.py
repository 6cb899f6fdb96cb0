"""An export's time, and a step through the C interface against one within `run`."""

import ctypes
import subprocess
import sys
import time
from pathlib import Path

import crom_fast as cf
import equations
import pytest
from exported import case_of

pytestmark = pytest.mark.section("Handed over")

STEPS = 2000
LOOP = """
#include "crom.h"
__attribute__((visibility("default"))) void* create(const char* path) { return crom_create(path); }
__attribute__((visibility("default"))) int run(crom_model* model, int steps) {
  int failed = crom_reset(model);
  while (steps--) failed |= crom_step(model);
  return failed;
}
"""
MODELS = {
    "a string": lambda: cf.reduce(cf.Equation(**equations.taut_string())),
    "a solid": lambda: case_of("solid").model,
    "a neural field": lambda: case_of("neural").model,
}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    case_of("linear").model.export(folder := tmp_path_factory.mktemp("export"))
    (folder / "loop.c").write_text(LOOP)
    with (folder / "CMakeLists.txt").open("a") as file:
        file.write("add_library(loop MODULE loop.c)\ntarget_link_libraries(loop PRIVATE crom)\n")
    for arguments in (["-S.", "-Bbuild"], ["--build", "build", "-j2"]):
        subprocess.run(
            [Path(sys.executable).with_name("cmake"), *arguments], cwd=folder, check=True
        )
    found = ctypes.CDLL(str(folder / "build" / "libloop.so"))
    found.create.restype = ctypes.c_void_p
    return found


@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
@pytest.mark.parametrize("name", MODELS)
def test_a_step(race, library, name, tmp_path):
    model, began = MODELS[name](), time.perf_counter()
    model.export(tmp_path / "model.fmu")
    seconds = time.perf_counter() - began
    model.export(tmp_path / "folder")
    instance = ctypes.c_void_p(library.create(bytes(tmp_path / "folder" / "model.bin")))
    values = {name: model.standalone.parameters[name] for name in model.parameters}
    simulator = cf.Simulator(model, parameters=values)
    assert not library.run(instance, STEPS)
    race.run(
        lambda: library.run(instance, STEPS),
        {"run": lambda: (simulator.reset(), simulator.run(STEPS))},
    )
    ratio = race.ours / race.others["run"]
    beside, is_met = f"exported in {seconds:.2f} s", ratio <= 1.2 and seconds < 2
    race.note(f"{name}: C over Python", f"{ratio:.2f} times", beside, "1.2; 2 s", is_met)

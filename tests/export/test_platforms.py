"""FMUs for other systems. They need ziglang, and take minutes."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import pytest
from exported import STEPS, case_of

pytestmark = pytest.mark.slow
HEADERS = Path(__file__).parents[2] / "third_party" / "fmi"
IMPORTER = r"""
#include <stdio.h>
#include <windows.h>
#include "fmi2FunctionTypes.h"
#define CALL(name) ((name##TYPE*)GetProcAddress(library, #name))
int main(int count, char** arguments) {
  HMODULE library = LoadLibraryA(arguments[1]);
  fmi2Component c =
      CALL(fmi2Instantiate)("a", fmi2CoSimulation, arguments[2], arguments[3], 0, 0, 0);
  const unsigned given[] = {0, 1}, wanted = 3;
  double values[] = {0.7, 12}, mean;
  int status = CALL(fmi2SetReal)(c, given, 2, values);
  status |= CALL(fmi2EnterInitializationMode)(c);
  status |= CALL(fmi2ExitInitializationMode)(c);
  status |= CALL(fmi2DoStep)(c, 0, STEPS * 0.02, 1);
  status |= CALL(fmi2GetReal)(c, &wanted, 1, &mean);
  printf("%.17g", mean);
  return status || !CALL(fmi2DoStep)(c, 9, 1, 1);
}
"""


@pytest.mark.skipif(not shutil.which("wine"), reason="it needs Wine")
def test_the_one_for_windows_gives_pythons_run(tmp_path, monkeypatch):
    pytest.importorskip("ziglang")
    (case := case_of("equation")).model.export(path := tmp_path / "twin.fmu", platforms=["windows"])
    folder = Path(fmpy.extract(path, tmp_path / "a folder"))
    (tmp_path / "importer.c").write_text(IMPORTER)
    zig = [sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu", f"-I{HEADERS}"]
    subprocess.run([*zig, f"-DSTEPS={STEPS}", "importer.c", "-oa.exe"], cwd=tmp_path, check=True)
    monkeypatch.setenv("WINEPREFIX", str(tmp_path / "wine"))
    resources = (folder / "resources").as_uri().replace("file://", "file:///Z:")
    arguments = (
        folder / "binaries/win64/twin.dll",
        fmpy.read_model_description(path).guid,
        resources,
    )
    found = subprocess.check_output(["wine", tmp_path / "a.exe", *arguments])
    assert float(found) == pytest.approx(case.run().outputs["mean"][-1], 1e-9)


def test_those_for_macos_are_built(tmp_path):
    pytest.importorskip("ziglang")
    case_of("equation").model.export(tmp_path / "twin.fmu", fmi=3, platforms=["macos"])
    with zipfile.ZipFile(tmp_path / "twin.fmu") as archive:
        for machine in ("x86_64", "aarch64"):
            library = archive.read(f"binaries/{machine}-darwin/twin.dylib")
            assert library.startswith(bytes.fromhex("cffaedfe"))
            assert b"_fmi3DoStep" in library

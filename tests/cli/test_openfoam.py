"""The whole way on a real solver's output: a plume in a channel, by OpenFOAM."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from vtk_reading import frame_of
from vtkmodules.util.numpy_support import vtk_to_numpy

pytestmark = pytest.mark.skipif(not shutil.which("scalarTransportFoam"), reason="needs OpenFOAM")

DICTIONARIES = {
    "system/controlDict": """application scalarTransportFoam; startFrom startTime; startTime 0;
        stopAt endTime; endTime 1; deltaT 0.02; writeControl timeStep; writeInterval 5;
        writeFormat binary;""",
    "system/blockMeshDict": """vertices ((0 0 0) (2 0 0) (2 1 0) (0 1 0)
            (0 0 0.1) (2 0 0.1) (2 1 0.1) (0 1 0.1));
        blocks (hex (0 1 2 3 4 5 6 7) (30 16 1) simpleGrading (3 2 1));
        boundary (inlet {type patch; faces ((0 4 7 3));} outlet {type patch; faces ((1 2 6 5));}
            floor {type wall; faces ((0 1 5 4));} roof {type wall; faces ((3 7 6 2));});""",
    "system/fvSchemes": """ddtSchemes {default Euler;} gradSchemes {default Gauss linear;}
        divSchemes {default Gauss upwind;} laplacianSchemes {default Gauss linear corrected;}
        interpolationSchemes {default linear;} snGradSchemes {default corrected;}""",
    "system/fvSolution": """solvers {T {solver PBiCGStab; preconditioner DILU; tolerance 1e-9;}}
        SIMPLE {nNonOrthogonalCorrectors 0;}""",
    "system/decomposeParDict": """numberOfSubdomains 2; method simple;
        simpleCoeffs {n (2 1 1); delta 0.001;}""",
    "constant/transportProperties": "DT DT [0 2 -1 0 0 0 0] @DT;",
}
FIELDS = {
    "T": """dimensions [0 0 0 1 0 0 0]; internalField uniform 300; boundaryField {
        inlet {type fixedValue; value uniform 350;} floor {type fixedValue; value uniform 280;}
        outlet {type zeroGradient;} roof {type zeroGradient;} defaultFaces {type empty;}}""",
    "U": """dimensions [0 1 -1 0 0 0 0]; internalField uniform (@U 0 0); boundaryField {
        "inlet|outlet|floor|roof" {type zeroGradient;} defaultFaces {type empty;}}""",
}


def foam(program, case, *options):
    settings = {"WM_PROJECT_DIR": "/usr/share/openfoam"} | os.environ  # Debian's
    done = subprocess.run(
        [program, *options], cwd=case, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def solved(case, diffusivity, speed):
    files = {name: ("dictionary", text) for name, text in DICTIONARIES.items()}
    files |= {"0/T": ("volScalarField", FIELDS["T"]), "0/U": ("volVectorField", FIELDS["U"])}
    for name, (kind, text) in files.items():
        (case / name).parent.mkdir(parents=True, exist_ok=True)
        header = (
            f"FoamFile {{version 2.0; format ascii; class {kind}; object {Path(name).name};}}\n"
        )
        (case / name).write_text(
            header + text.replace("@DT", str(diffusivity)).replace("@U", str(speed)) + "\n"
        )
    foam("blockMesh", case)
    foam("scalarTransportFoam", case)
    return case


def last_frame(case):
    """Straight from the binary file."""
    content = (case / "1" / "T").read_bytes()
    return np.frombuffer(content, float, 480, content.index(b"480\n(") + 5)


def test_from_cases_to_a_prediction(command):
    grid = [(dt, u) for dt in (0.02, 0.04, 0.08) for u in (0.8, 1.0, 1.2, 1.4)]
    cases = [solved(Path(f"case{number}"), *own) for number, own in enumerate(grid)]
    Path("p.csv").write_text(
        "case,DT,U\n" + "".join(f"{n},{a},{b}\n" for n, (a, b) in enumerate(grid))
    )
    command("reduce", *cases, "--parameters", "p.csv", "--field", "T", "--tolerance", 0.03)
    assert json.loads(Path("out/reduced/report.json").read_text())["met"]
    command("predict", "out/reduced", "--set", "DT=0.055", "--set", "U=1.1", "--out", "new.xdmf")
    found = vtk_to_numpy(frame_of(Path("new.xdmf"), 1.0).GetCellData().GetArray("T"))
    truth = last_frame(solved(Path("unseen"), 0.055, 1.1))
    assert np.linalg.norm(found - truth) < 0.01 * np.linalg.norm(truth - truth.mean())


@pytest.mark.filterwarnings("ignore:none of the files")  # its legacy index is wrong
def test_every_form_of_one_case_is_the_same_run(tmp_path):
    case = solved(tmp_path / "case", 0.05, 1)
    whole = cf.Snapshots.read(case, "T")
    np.testing.assert_allclose(whole.values[-1, :, 0], last_frame(case), rtol=1e-6)
    np.testing.assert_allclose(whole.times, np.linspace(0, 1, 11))
    assert whole.domain.weights.sum() == pytest.approx(0.2)
    foam("foamToVTK", case)
    foam("foamToVTK", case, "-legacy", "-name", "old")
    foam("decomposePar", case, "-time", "0:")
    for time in case.glob("[01]*"):
        shutil.rmtree(time)
    for path in (case, case / "VTK", case / "old"):
        run = cf.Snapshots.read(path, "T", on="cells")
        order = np.linalg.norm(whole.points[:, None] - run.points, axis=2).argmin(axis=1)
        assert len(run.points) == 480
        np.testing.assert_allclose(run.values[:, order], whole.values, rtol=1e-6)
        np.testing.assert_allclose(run.times, whole.times, rtol=1e-6)

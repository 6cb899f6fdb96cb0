"""From folders of results to a model, and from that to a file for ParaView."""

import html
import itertools
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from solver_files import cooling, plate, save_cooling
from vtk_reading import frame_of
from vtkmodules.util.numpy_support import vtk_to_numpy

NAME = "<b>T $x^$"
GRID = list(itertools.product((0.2, 0.4, 0.6, 0.8, 1.0), (10, 20)))


@pytest.mark.parametrize(("on_cells", "suffix"), [(False, "xdmf"), (True, "pvd")])
def test_the_whole_way(command, on_cells, suffix):
    rows = ["Power;Run;<i>nu $y^$"]
    for number, (nu, power) in enumerate(GRID):
        save_cooling(Path("runs", f"<s>{number}"), nu, power, on_cells, html.escape(NAME))
        rows.append(f"{power};<s>{number};{nu}".replace(".", ","))
    Path("runs/p.csv").write_text("\n".join(rows))
    printed = command(
        "reduce", *sorted(Path("runs").iterdir()), "--parameters", "runs/p.csv", "--out", "o"
    )
    report, page = json.loads(Path("o/report.json").read_text()), Path("o/report.html").read_text()
    assert report["met"]
    assert report["summary"] in printed
    assert report["error"] < 0.01 < report["baselines"]["nearest_run"]
    assert report["next_run"].keys() == {"Power", "<i>nu $y^$"}
    assert not re.search(r"<[si]>|<b>T|(src|href)=\"(?!data:)", page)
    assert "&lt;s&gt;" in page

    shutil.rmtree("runs")
    command(
        "predict", "o", "--set", "power=13", "--set", "<i>nu $y^$=0.5", "--out", f"new.{suffix}"
    )
    grid, (points, quads) = frame_of(Path(f"new.{suffix}"), 1.0), plate()
    found = (grid.GetCellData() if on_cells else grid.GetPointData()).GetArray(NAME)
    truth = cooling(points[quads].mean(axis=1) if on_cells else points, 1, 0.5, 13)
    assert grid.GetNumberOfCells() == len(quads)
    np.testing.assert_allclose(vtk_to_numpy(found), truth, atol=0.05)
    for setting, cause in (
        ("power=13", "also needs"),
        ("powr=1", "Power"),
        ("power=1,5", "such as"),
    ):
        assert cause in command("predict", "o", "--set", setting, "--out", "x.xdmf", status=1)


def test_steady_results_in_numbered_files(command):
    for number, nu in enumerate((0.2, 0.4, 0.6, 0.8, 1.0)):
        save_cooling(Path(f"all{number}"), nu, 10)
        Path(f"all{number}/out_5.vtu").rename(f"steady_{number}.vtu")
    Path("p.csv").write_text(
        "file,nu\n" + "".join(f"steady_{n},{0.2 * (n + 1)}\n" for n in range(5))
    )
    command("reduce", *Path().glob("*.vtu"), "--parameters", "p.csv", "--tolerance", 0.02)
    command("predict", "out/reduced", "--set", "nu=0.5", "--out", "new.vtu")
    found = vtk_to_numpy(frame_of(Path("new.vtu"), 0).GetPointData().GetArray("T"))
    np.testing.assert_allclose(found, cooling(plate()[0], 1, 0.5, 10), atol=0.05)


def test_inspect(command):
    save_cooling(Path("run"), 1, 0, on_cells=True)
    assert command("inspect", "run").splitlines()[1:] == [
        "points   64 cell centres in 2D, within [0.0625, 2.57173] × [0.0625, 0.9375]",
        "frames   6",
        "times    0, 0.2, 0.4, 0.6, 0.8, 1 (from out.pvd)",
        "field    T: 1 component on cells, from 300 to 300",
    ]

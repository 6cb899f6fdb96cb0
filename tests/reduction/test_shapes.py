"""Runs on unlike meshes of unlike domains."""

import itertools

import crom_fast as cf
import meshio
import numpy as np
import pytest
from closed import holed_sheet, tapered_bracket
from scipy.spatial import KDTree
from solvers import variation_error

pytestmark = pytest.mark.filterwarnings("ignore:The model misses")
JOBS = {
    holed_sheet: ((0.15, 0.2, 0.25), (0.6, 0.8, 1.0, 1.2), (0.22, 0.9)),
    tapered_bracket: ((1.0, 1.25, 1.5), (0.1, 0.3, 0.5), (1.4, 0.22)),
}


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.__name__)
def test_a_new_design_comes_on_its_own_shape(job, tmp_path):
    *ranges, new = JOBS[job]
    runs = [cf.Snapshots(**job(*design)) for design in itertools.product(*ranges)]
    cf.reduce(runs).save(tmp_path / "model")
    truth = job(*new)
    found = cf.load(tmp_path / "model").predict(truth["parameters"])
    error = variation_error(found.decode_all(points=truth["points"]), truth["values"])
    assert error < min(0.015, 3 * max(found.error_estimate, 0.01))
    assert KDTree(truth["points"]).query(found.points)[0].max() < 0.08
    np.testing.assert_allclose(
        np.ptp(found.points, axis=0), np.ptp(truth["points"], axis=0), atol=0.01
    )
    found.export(tmp_path / "new.vtu")
    written = meshio.read(tmp_path / "new.vtu")
    assert written.cells[0].data.shape[1] == truth["cells"].shape[1]
    np.testing.assert_allclose(written.points[:, :2], found.points[:, :2], atol=1e-6)


def test_another_hole_is_refused():
    runs = [holed_sheet(0.15, 0.6), holed_sheet(0.18, 0.7), holed_sheet(0.2, 0.8, holes=2)]
    with pytest.raises(cf.CromError, match="differ in topology"):
        cf.reduce([cf.Snapshots(**run) for run in runs])


def test_without_cells_no_prediction_is_trusted():
    runs = [holed_sheet(0.2, place) | {"cells": None} for place in (0.6, 0.8, 1.0, 1.2)]
    found = cf.reduce([cf.Snapshots(**run) for run in runs], decoder="linear")
    assert "cells" in found.predict({"radius": 0.2, "place": 0.9}).doubt


def test_an_output_follows_its_point_from_shape_to_shape():
    """The field is |x|², and the probe starts at a corner that each design puts elsewhere."""

    def plate(width, count):
        grid = cf.Grid((count, count), 0, (width, 1))
        values = np.square(grid.points).sum(axis=1)[None]
        return cf.Snapshots(grid.points, values, [0], parameters={"w": width}, cells=grid.cells[1])

    runs = [plate(width, 9 + number) for number, width in enumerate(np.linspace(1, 2, 5))]
    model = cf.reduce(runs, outputs={"corner": np.eye(81)[-1]})
    assert model.predict({"w": 1.6}).outputs["corner"] == pytest.approx([1.6**2 + 1], rel=2e-3)

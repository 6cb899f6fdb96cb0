import crom_fast as cf
import numpy as np
import pytest

CORNER = np.vstack([np.zeros(3), np.eye(3)])


def test_grid_points_are_in_c_order_with_both_ends():
    points = cf.Grid((2, 3), (0, 10), (1, 12)).points
    assert points.tolist() == [[0, 10], [0, 11], [0, 12], [1, 10], [1, 11], [1, 12]]


def test_a_box_is_filled_exactly_and_its_surface_faces_out():
    mesh = cf.TetMesh.box((5, 4, 3), (-1, 0, 0), (1, 3, 4))
    assert (len(mesh.points), len(mesh.tets)) == (60, 6 * 4 * 3 * 2)
    assert mesh.volumes.sum() == pytest.approx(24)
    assert len(mesh.surface) == 4 * (4 * 3 + 4 * 2 + 3 * 2)
    assert np.linalg.det(mesh.points[mesh.surface]).sum() / 6 == pytest.approx(24)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: cf.TetMesh(CORNER, [[0, 1, 2, 4]]), "index 4, which is out of range"),
        (lambda: cf.TetMesh(CORNER, [[0, 1, 2, 3], [0, 1, 2, 2]]), "tetrahedron 1 .* degenerate"),
        (lambda: cf.TetMesh(CORNER * (1, 1, 0), [[0, 1, 2, 3]]), "degenerate"),
        (lambda: cf.TetMesh(CORNER * np.nan, [[0, 1, 2, 3]]), "finite"),
        (lambda: cf.TetMesh(CORNER, [[0, 1, 2]]), r"shape \(E, 4\)"),
        (lambda: cf.TetMesh.box((3, 3), (0, 0), (1, 1)), "3 axes"),
        (lambda: cf.Grid((1,), 0, 1), "at least 2"),
        (lambda: cf.Grid((5,), 1, 0), "upper must exceed lower"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(cf.CromError, match=message):
        build()

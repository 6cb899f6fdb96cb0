import crom_fast as cf
import numpy as np
import pytest
from crom_fast.geometry import Interpolator, estimated_volumes

RNG = np.random.default_rng


def clouds(count):
    return {
        "line": np.linspace(0, 1, count)[:, None] ** 1.5,
        "grid": cf.Grid((count, count), 0, 1).points,
        "stretched": cf.Grid((count, 12 * count), 0, 1).points,
        "scattered": RNG(0).random((count**2, 2)),
        "box": cf.Grid((count // 2,) * 3, 0, 1).points,
        "doubled": cf.Grid((count, count), 0, 1).points.repeat(24, axis=0),
    }


@pytest.mark.parametrize("name", clouds(4))
def test_values_and_derivatives_converge(name):
    errors = []
    for count in (20, 40):
        points = clouds(count)[name]
        places, wave = (
            0.02 + 0.96 * RNG(1).random((300, points.shape[1])),
            [3, 2, 1][: points.shape[1]],
        )
        phase, last = places @ wave, points.shape[1] - 1
        truths = np.sin(phase), 3 * np.cos(phase), -3 * wave[last] * np.sin(phase)
        matrices = Interpolator(1e4 + points / 100).matrices(
            1e4 + places / 100, [(), (0,), (0, last)]
        )
        found = [
            matrix @ np.sin(points @ wave) / 100**order for order, matrix in enumerate(matrices)
        ]
        errors.append(
            [
                np.sqrt(np.mean((f - t) ** 2) / np.mean(t**2))
                for f, t in zip(found, truths, strict=True)
            ]
        )
    assert np.all(np.array(errors[1]) < (1e-4, 1e-3, 2e-2))
    assert np.all(np.log2(np.divide(*errors)) > (2.8, 2.2, 1.4))


def test_a_flat_domain_and_very_few_points_still_interpolate():
    square, turn = cf.Grid((15, 15), 0, 1).points, np.array([[0.6, 0, 0.8], [0, 1, 0]])
    places = RNG(0).random((50, 2))
    (matrix,) = Interpolator(square @ turn).matrices(places @ turn, [()])
    np.testing.assert_allclose(matrix @ np.square(square), np.square(places), atol=1e-4)
    (matrix,) = Interpolator(np.array([[0.0], [1]])).matrices(np.array([[0.25]]), [()])
    assert matrix @ [1, 3] == pytest.approx(1.5, abs=0.01)


def test_outside_it_levels_off_and_far_outside_it_refuses():
    line = np.linspace(0, 1, 101)[:, None]
    (matrix,) = Interpolator(line).matrices(np.array([[1.005], [1.4]]), [()])
    assert matrix @ line[:, 0] ** 3 == pytest.approx([1.005**3, 1.07**3], abs=1e-3)
    with pytest.raises(cf.CromError, match="far outside"):
        Interpolator(line).matrices(np.array([[100.0]]), [()])


@pytest.mark.parametrize("jitter", [0, 1e-9])
def test_volumes_follow_an_uneven_refinement(jitter):
    points = cf.Grid((60, 60), 1, 2).points ** 2 + jitter * RNG(0).random((3600, 2))
    assert np.average(points[:, 0], weights=estimated_volumes(points)) == pytest.approx(
        2.5, abs=0.05
    )

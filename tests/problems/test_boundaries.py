import crom_fast as cf
import numpy as np
import pytest
from crom_fast.problems import Plane, Platform, Sphere

DT = 0.004


def fall(obstacles, steps=150, gravity=(0, -10, 0), shift=0):
    mesh = cf.TetMesh.box((5, 4, 5), np.add((-0.5, 0, -0.5), shift), np.add((0.5, 0.5, 0.5), shift))
    problem = cf.problems.Solid(mesh, cf.Corotated(1e5, 1e5), 1000, DT, 0, gravity, obstacles)
    run = problem.solve(steps)
    return run, mesh.points + run.values - shift


def test_free_fall_is_exact():
    run, _ = fall([Plane((0, -9, 0), (0, 1, 0))])
    drop = -5 * run.times * (run.times + DT / run.substeps)
    assert np.abs(run.values - drop[:, None, None] * (0, 1, 0)).max() < 1e-5


@pytest.mark.parametrize("friction", [None, 0, 0.6])
@pytest.mark.parametrize("shift", [0, 1e5])
@pytest.mark.parametrize("kind", ["plane", "platform", "sphere"])
def test_nothing_penetrates(kind, friction, shift):
    top = np.add((0, -0.4, 0), shift)
    obstacle, gap = {
        "plane": (
            Plane(top, (1, 4, 0), friction=friction),
            lambda x, y, z: (x + 4 * y + 1.6) / 17**0.5,
        ),
        "platform": (
            Platform(top, (0.3, 2), friction=friction),
            lambda x, y, z: np.maximum(y + 0.4, np.abs(x) - 0.3),
        ),
        "sphere": (
            Sphere(top - (0, 0.6, 0), 0.6, friction=friction),
            lambda x, y, z: np.sqrt(x**2 + (y + 1) ** 2 + z**2) - 0.6,
        ),
    }[kind]
    _, positions = fall([obstacle], shift=shift)
    assert abs(gap(*positions.T).min()) < 1e-4  # it touches, and goes no further


@pytest.mark.parametrize(("friction", "acceleration"), [(0, 4), (0.2, 2), (0.8, 0), (None, 0)])
def test_coulombs_law_on_a_slope(friction, acceleration):
    run, _ = fall([Plane((0, 0, 0), (0, 1, 0), friction=friction)], 250, (4, -10, 0))
    assert run.values[-1, :, 0].mean() == pytest.approx(acceleration / 2, abs=0.06)


def test_a_moving_obstacle_carries_what_sticks_to_it():
    run, _ = fall([Plane((0, 0, 0), (0, 1, 0), velocity=(1, 0.5, 0))], 100)
    assert np.abs(run.values[-1, run.points[:, 1] == 0] - (0.4, 0.2, 0)).max() < 1e-4


def test_a_platform_may_face_along_z():
    _, positions = fall([Platform((0, 0, -0.7), (2, 2), (0, 0, 1))], gravity=(0, 0, -10))
    assert positions[..., 2].min() == pytest.approx(-0.7, abs=1e-4)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Plane((0, 0, 0), (0, 0, 0)), "normal must not be zero"),
        (lambda: Plane((0, 0, 0), (0, 1, 0), friction=-1), "friction"),
        (lambda: Platform((0, 0, 0), (1, 1), (1, 1, 0)), "along an axis"),
        (lambda: Platform((0, 0, 0), (1, 0)), "half_sizes"),
        (lambda: Sphere((0, 0), 1), "centre"),
        (lambda: Sphere((0, 0, 0), 0), "radius"),
        (lambda: fall(["floor"]), "Grip, Plane"),
    ],
)
def test_bad_obstacles_are_named(build, cause):
    with pytest.raises(cf.CromError, match=cause):
        build()

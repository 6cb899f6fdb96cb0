import crom_fast as cf
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_close
from scipy.spatial.transform import Rotation

MATERIAL = cf.Corotated(mu=6250, lam=62500)
BOX = cf.TetMesh.box((4, 3, 3), (0, 0, 0), (3, 2, 2))


def shaken(mesh, size, seed=0):
    return mesh.points + size * np.random.default_rng(seed).normal(size=mesh.points.shape)


@given(
    shape=st.tuples(*[st.integers(2, 7)] * 3),
    size=st.sampled_from([1e-5, 0.01, 0.2, 2.0]),
    seed=st.integers(0, 999),
)
def test_forces_match_an_svd_in_either_vertex_order(device, shape, size, seed):
    box = cf.TetMesh.box(shape, (0, 0, 0), np.subtract(shape, 1))
    mesh = cf.TetMesh(
        shaken(box, 0.05, seed), np.random.default_rng(seed).permuted(box.tets, axis=1)
    )
    positions = shaken(mesh, size, seed + 1)
    truth = oracles.elastic_forces(mesh, positions, MATERIAL)
    assert_close(cf.elastic_forces(mesh, positions, MATERIAL, device), truth, 1e-3)


@pytest.mark.parametrize(
    "stretches", [(1, 1, 0), (2, 0.7, 1e-7), (1.3, 1, -0.6), (40, 1, 0.02), (1e-3,) * 3]
)
def test_flattened_and_inverted_elements(device, stretches):
    first, second = Rotation.random(2, 0).as_matrix()
    positions = BOX.points @ first * stretches @ second
    truth = oracles.elastic_forces(BOX, positions, MATERIAL)
    assert_close(cf.elastic_forces(BOX, positions, MATERIAL, device), truth, 1e-3)


@pytest.mark.parametrize("stretches", [(1, 0, 0), (0, 0, 0), (1, 1, -1), (-1, -1, -1)])
def test_an_element_with_no_single_rotation_still_pushes_back(device, stretches):
    positions = BOX.points * stretches
    forces = cf.elastic_forces(BOX, positions, MATERIAL, device)
    after = positions + 1e-3 * forces / np.abs(forces).max()
    assert oracles.elastic_energy(BOX, after, MATERIAL) < oracles.elastic_energy(
        BOX, positions, MATERIAL
    )


def test_forces_are_minus_the_energy_gradient_and_sum_to_zero(device):
    positions = shaken(BOX, 0.3)
    nudges = 1e-6 * np.eye(positions.size).reshape(-1, *positions.shape)
    energies = [
        [oracles.elastic_energy(BOX, positions + s * n, MATERIAL) for n in nudges] for s in (-1, 1)
    ]
    forces = cf.elastic_forces(BOX, positions, MATERIAL, device)
    assert_close(forces.ravel(), np.subtract(*energies) / 2e-6, 1e-4)
    assert np.abs(forces.sum(0)).max() < 1e-5 * np.abs(forces).max()
    assert np.abs(np.cross(positions, forces).sum(0)).max() < 1e-4 * np.abs(forces).max()


def test_rigid_motion_gives_no_force(device):
    for rotation in [*Rotation.random(10, 1).as_matrix(), np.diag([-1.0, -1, 1])]:
        forces = cf.elastic_forces(BOX, BOX.points @ rotation + (1, 2, 3), MATERIAL, device)
        assert np.abs(forces).max() < 1e-5 * MATERIAL.lam


def test_small_strains_survive_far_from_the_origin(device):
    mesh = cf.TetMesh(BOX.points + 1e5, BOX.tets)
    positions = shaken(mesh, 1e-4)
    truth = oracles.elastic_forces(mesh, positions, MATERIAL)
    assert_close(cf.elastic_forces(mesh, positions, MATERIAL, device), truth, 1e-3)


def test_threads_do_not_change_a_bit(backend):
    mesh = cf.TetMesh.box((31, 17, 19))
    positions = shaken(mesh, 0.01)
    cf.set_num_threads(1)
    alone = cf.elastic_forces(mesh, positions, MATERIAL)
    cf.set_num_threads(3)
    np.testing.assert_array_equal(cf.elastic_forces(mesh, positions, MATERIAL), alone)
    assert_close(alone, oracles.elastic_forces(mesh, positions, MATERIAL), 1e-3)


@pytest.mark.parametrize(
    ("mu", "lam", "message"), [(0, 1, "positive"), (3, -2, "bulk"), (1, np.nan, "finite")]
)
def test_unphysical_materials_are_refused(mu, lam, message):
    with pytest.raises(cf.CromError, match=message):
        cf.Corotated(mu, lam)


@pytest.mark.parametrize("size", [1e-4, 0.05, 1.0])  # the last inverts elements
def test_neo_hookean_forces_are_minus_the_published_energys_gradient(device, size):
    mesh, material = cf.TetMesh.box((4, 3, 5)), cf.NeoHookean(3000, 7000)
    moved = mesh.points + size * np.random.default_rng(1).normal(size=mesh.points.shape)
    expected = oracles.elastic_forces(mesh, moved, material)
    assert_close(cf.elastic_forces(mesh, moved, material, device), expected, 1e-3)


def test_the_materials_agree_for_small_strains():
    mesh = cf.TetMesh.box((4, 3, 5))
    moved = mesh.points + 1e-5 * np.random.default_rng(1).normal(size=mesh.points.shape)
    forces = (
        cf.elastic_forces(mesh, moved, kind(3000, 7000)) for kind in (cf.NeoHookean, cf.Corotated)
    )
    assert_close(*forces, 1e-3)

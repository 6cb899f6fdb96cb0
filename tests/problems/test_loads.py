import gc
import pickle
import weakref

import crom_fast as cf
import numpy as np
import pytest
import skfem
from crom_fast.problems import Force, Grip, Handle, Solid
from skfem.helpers import sym_grad
from skfem.models.elasticity import linear_elasticity, linear_stress

BAR = cf.TetMesh.box((13, 3, 3), upper=(1.2, 0.1, 0.1))
FAR_HALF = BAR.points[BAR.tets].mean(axis=1)[:, 0] > 0.6
RUBBER, CLAMP, TIP = cf.Corotated(1e5, 2e5), Grip((0.01, 0, 0), (1, 0, 0)), (1.2, 0.05, 0.05)


def centre_of_mass(run, density):
    masses = density * BAR.volumes
    return np.einsum("e,tec->tc", masses / masses.sum(), run.values[:, BAR.tets].mean(axis=2))


@pytest.mark.parametrize("density", [1000, np.where(FAR_HALF, 3000, 500)])
def test_a_free_body_obeys_newtons_law(density):
    mass, push = (density * BAR.volumes).sum(), np.array([3.0, -1, 0.5])
    for force, factor in ((push, 1 / 2), (lambda t: t * push, 1 / 6)):
        run = Solid(BAR, RUBBER, density, 1 / 60, loads=[Force(TIP, 0.2, force)]).solve(60)
        np.testing.assert_allclose(centre_of_mass(run, density)[-1], factor * push / mass, 0.01)


@pytest.mark.parametrize("law", [cf.Corotated, cf.NeoHookean])
def test_two_materials_in_a_row_obey_hookes_law(law):
    material, pull = law(np.where(FAR_HALF, 4e5, 1e5), 0), Force(TIP, 0.09, (10, 0, 0))
    bar = Solid(BAR, material, dt=1 / 60, damping=30, boundaries=[CLAMP], loads=[pull])
    u = bar.solve(90).values[-1]
    middle, end = (u[np.isclose(BAR.points[:, 0], x), 0].mean() for x in (0.6, 1.2))
    assert middle == pytest.approx(1000 * 0.6 / 2e5, rel=0.01)
    assert end - middle == pytest.approx(1000 * 0.6 / 8e5, rel=0.01)
    assert bar.reactions(u)[0, 0] == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize("stiffness", [50, 1e9])
def test_a_handle_is_a_spring_to_the_centre_of_mass(stiffness):
    target = np.array([0.6, 0.15, 0.05])
    grab = Handle((0.6, 0.05, 0.05), 2, lambda t: target, stiffness)
    run = Solid(BAR, RUBBER, dt=1e-5 if stiffness > 1e6 else 1e-3, loads=[grab]).solve(100)
    step, frequency = run.problem.dt / run.substeps, np.sqrt(stiffness / 12)
    exact = 0.1 * (1 - np.cos(frequency * (run.times + step / 2)))
    np.testing.assert_allclose(centre_of_mass(run, 1000)[:, 1], exact, atol=5e-4)


def test_a_stiff_handle_gets_the_substeps_that_it_needs():
    bar = Solid(BAR, RUBBER, dt=1 / 60, loads=[Handle(TIP, 0.01, (1.2001, 0.05, 0.05), 1e9)])
    assert bar.substeps > 10 * bar.with_loads([]).substeps
    assert 1e-4 < np.abs(bar.solve(10).values).max() < 1e-2


@pytest.mark.parametrize("law", [cf.Corotated, cf.NeoHookean])
def test_stress_and_reactions_agree_with_scikit_fem(law):
    rng = np.random.default_rng(0)
    mu, lam = rng.uniform(1e5, 4e5, (2, len(BAR.tets), 1))
    basis = skfem.Basis(
        skfem.MeshTet(BAR.points.T, BAR.tets.T), skfem.ElementVector(skfem.ElementTetP1())
    )
    u, ends = 1e-6 * rng.standard_normal(BAR.points.shape), [CLAMP, Grip((1.19, 0, 0), (-1, 0, 0))]
    bar = Solid(BAR, law(mu[:, 0], lam[:, 0]), boundaries=ends)
    strain = sym_grad(basis.interpolate(u.ravel()))
    stress = linear_stress(lam, mu)(strain)[..., 0].transpose(2, 0, 1)
    np.testing.assert_allclose(bar.stress(u), stress, atol=1e-3 * np.abs(stress).max())
    forces = -(linear_elasticity(lam, mu).assemble(basis) @ u.ravel()).reshape(-1, 3)
    on_ends = [forces[np.isclose(BAR.points[:, 0], x)].sum(axis=0) for x in (0, 1.2)]
    np.testing.assert_allclose(bar.reactions(u), on_ends, atol=1e-3 * np.abs(on_ends).max())


def test_cauchy_stress_turns_with_the_body_and_acts_on_the_present_area():
    turn, stretch = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]), np.diag([1.5, 0.8, 1])
    stress = Solid(BAR, cf.Corotated(1e5, 0)).stress(BAR.points @ (turn @ stretch).T - BAR.points)
    np.testing.assert_allclose(stress[7], np.diag([-0.4e5 / 1.5, 1e5 / 0.8, 0]), atol=1)


def test_reactions_bear_the_weight_and_loads_that_reach_into_the_grip():
    loads = [
        Force((0, 0, 0), 0.3, lambda t: (0, 0, min(t, 1))),
        Handle(TIP, 0.09, (1.2, 0.05, 0.05), 100),
    ]
    bar = Solid(BAR, RUBBER, 1000, 1 / 60, 12, (0.5, 0, 0), [CLAMP], loads)
    u = bar.solve(600).values[-1]
    tip = np.isclose(BAR.points[:, 0], 1.2)
    masses = BAR.vertex_volumes[tip]
    spring = 100 * (TIP - masses @ (BAR.points + u)[tip] / masses.sum())
    np.testing.assert_allclose(
        bar.reactions(u, time=10)[0], spring + np.array([6, 0, 1]), atol=0.01
    )


def test_the_update_at_some_rows_is_that_of_the_whole_body():
    material = cf.Corotated(np.where(FAR_HALF, 4e5, 1e5), 1e5)
    loads = [Force(TIP, 0.3, (1, 2, 3)), Handle((0.6, 0, 0), 0.4, (1, 1, 1), 70)]
    bar, rows = Solid(BAR, material, loads=loads), np.array([110, 50, 3])
    u = 0.01 * np.random.default_rng(0).standard_normal(BAR.points.shape)
    some, whole = bar.restrict(rows), bar.restrict(np.arange(len(u)))
    found, wanted = (own.update(0, cf.FieldValues(u[own.reads])) for own in (some, whole))
    np.testing.assert_allclose(found, wanted[rows], rtol=1e-4, atol=1e-6)


def test_a_loaded_body_pickles_and_is_freed():
    bar = Solid(BAR, cf.Corotated(1e5 + FAR_HALF, 0), loads=[Force(TIP, 0.2, (0, 1, 0))])
    copy = pickle.loads(pickle.dumps(bar))
    assert (copy.material, copy.loads) == (bar.material, bar.loads)
    np.testing.assert_array_equal(copy.solve(3).values, bar.solve(3).values)
    copy.loads = []
    assert not copy.solve(3).values.any()
    alive = weakref.ref(bar)
    del bar
    gc.collect()
    assert alive() is None


def loaded(load):
    return Solid(BAR, RUBBER, loads=[load])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: loaded(Force((5, 0, 0), 0.1, (1, 0, 0))), "nearest vertex is 3.8 away"),
        (lambda: Force(TIP, 0, (1, 0, 0)), "radius must be positive"),
        (lambda: Force(TIP, 1, 5), r"force must have shape \(3,\)"),
        (lambda: Handle(TIP, 1, TIP, -1), "stiffness must be positive"),
        (lambda: loaded(CLAMP), "Force or a Handle, but one is a Grip"),
        (lambda: loaded(Force(TIP, 1, lambda t: 1.0)).solve(1), "force at t = 0 must have shape"),
        (lambda: loaded(Handle(TIP, 1, lambda t: (np.nan, 0, 0), 1)).solve(1), "holds NaN"),
        (lambda: loaded(Force(TIP, 1, TIP)).restrict(BAR.points[:2]), "only on the mesh"),
        (lambda: Solid(BAR, cf.Corotated(np.ones(5), 0)), "mu has 5 values, but the mesh has 288"),
        (lambda: Solid(BAR, RUBBER, np.ones(117)), "density has 117 values"),
        (lambda: cf.Corotated([1, -1], 0), "mu of element 1 must be positive"),
        (lambda: cf.Corotated([1, 1], [0, -1]), "lam = -1 makes the bulk modulus"),
        (lambda: cf.Corotated([1, 1], [0, 0, 0]), "mu has 2 values, but lam has 3"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(cf.CromError, match=message):
        call()

"""A solid that is reduced with no runs, against the full-order solver and Newton's laws."""

import pickle
from functools import cache

import crom_fast as cf
import numpy as np
import pytest
from bodies import (
    DT,
    body,
    carried,
    deformation_error,
    deformations,
    feet,
    half_turn,
    momenta,
    rigid,
    thrown,
)
from crom_fast.errors import InputError
from crom_fast.problems import Force, Grip, Handle, Plane

BLOCK = cf.TetMesh.box((5, 9, 4), (-0.16, -0.3, -0.11), (0.16, 0.3, 0.11))
TOP, MU = (0.16, 0.3, 0.11), 1e5
both_orders = pytest.mark.parametrize("is_reduced", [False, True], ids=["full", "reduced"])


@cache
def model():
    return cf.reduce(carried(BLOCK, 0.25), outputs={"top": BLOCK.points == BLOCK.points.max(0)})


def frames_of(solid, steps, is_reduced):
    if is_reduced:
        return cf.Simulator(model(), solid).run(steps).decode_all()
    return solid.solve(steps).values


def judged(solid, steps=90, reduced=None):
    run = cf.Simulator(reduced or model(), solid).run(steps)
    return deformation_error(solid, run.decode_all(), solid.solve(steps).values), run


@pytest.mark.parametrize(
    ("solid", "bound"),
    [
        (carried(BLOCK, 0.25), 0.03),
        (carried(BLOCK, 1), 0.1),
        (carried(BLOCK, 0.25, mu=4e5), 0.03),
        (body(BLOCK, MU, feet(BLOCK), damping=1, loads=[Force(TOP, 0.15, (-40, 0, 20))]), 0.05),
        (body(BLOCK, 5e4, velocity=(1, 2, 0), spin=(4, -3, 1), stiffness_damping=0.005), 0.02),
        # A sudden spin rings in modes that the basis lacks, which the estimate must see.
        (body(BLOCK, 5e4, velocity=(1, 2, 0), spin=(4, -3, 1)), 0.12),
    ],
    ids=["gentle", "violent", "stiffer", "pushed", "in flight", "ringing"],
)
def test_the_deformation_follows_full_order_and_its_error_is_estimated(solid, bound):
    error, run = judged(solid, 60)
    assert error < bound
    assert error / 3 < run.error_estimate < max(4 * error, 0.01)
    assert run.trusted or error > 0.02


@both_orders
def test_a_pose_moves_what_the_grip_holds(is_reduced):
    solid = carried(BLOCK, 1)
    pose, held = half_turn(1)(40 * DT), BLOCK.points[solid.held]
    found = frames_of(solid, 40, is_reduced)[-1, solid.held]
    np.testing.assert_allclose(found, held @ pose[:3, :3].T + pose[:3, 3] - held, atol=2e-5)


@both_orders
def test_both_momenta_are_kept_in_flight(is_reduced):
    solid = body(BLOCK, 5e4, gravity=(0, 0, 0), velocity=(1, 2, 0), spin=(2, 3, 5))
    linear, angular = momenta(solid, frames_of(solid, 180, is_reduced))
    assert np.abs(linear / solid.masses.sum() - (1, 2, 0)).max() < 0.002
    first = solid.masses @ np.cross(BLOCK.points, np.cross((2, 3, 5), BLOCK.points))
    assert np.linalg.norm(angular - first, axis=1).max() < 0.01 * np.linalg.norm(first)


@both_orders
def test_stiffness_damping_slows_neither_a_fall_nor_a_spin(is_reduced):
    solid = body(BLOCK, 5e4, spin=(0, 0, 4), stiffness_damping=0.01)
    frames = frames_of(solid, 60, is_reduced)
    linear, angular = momenta(solid, frames)
    assert linear[-1, 1] / solid.masses.sum() == pytest.approx(-9.81 * 59.5 * DT, rel=0.01)
    assert angular[-1, 2] == pytest.approx(angular[0, 2], rel=0.01)
    late = deformations(solid, frames[-10:])
    assert np.linalg.norm(late - late.mean(axis=0)) < 0.02 * np.linalg.norm(late)


def test_a_bounce_has_the_true_amplitude_and_says_what_still_holds():
    solid = thrown(BLOCK, (1, 1, 0), (1, 2, 3))
    run = cf.Simulator(model(), solid).run(90)
    frames = run.decode_all()
    found, true = (np.linalg.norm(deformations(solid, f)) for f in (frames, solid.solve(90).values))
    assert found == pytest.approx(true, rel=0.15)
    assert (BLOCK.points + frames)[..., 1].min() > -0.55 - 0.01 * np.linalg.norm(BLOCK.extent)
    assert not run.trusted
    assert "root mean square" in run.doubt


@both_orders
@pytest.mark.parametrize(("friction", "slides"), [(0.5, False), (0.1, True)])
def test_it_comes_to_rest_on_a_slope_if_friction_allows(is_reduced, friction, slides):
    slope, floor = 0.25, Plane((0, 0, -0.13), (0, 0, 1), friction=friction)
    gravity = 9.81 * np.array([0, np.sin(slope), -np.cos(slope)])
    solid = body(BLOCK, MU, floor, gravity=gravity, stiffness_damping=0.01)
    speeds = momenta(solid, frames_of(solid, 90, is_reduced))[0][:, 1] / solid.masses.sum()
    if slides:
        assert speeds[-1] - speeds[-31] == pytest.approx(
            (gravity[1] + friction * gravity[2]) / 2, 0.05
        )
    else:
        assert np.abs(speeds[-10:]).max() < 1e-3


def test_poses_that_are_set_give_the_run_of_their_function():
    alone, pose = cf.Simulator(model()), half_turn(0.25)
    for step in range(1, 46):
        alone.poses = [pose(step * DT)]
        alone.step()
    np.testing.assert_allclose(alone.poses[0], pose(45 * DT), atol=1e-12)
    true = carried(BLOCK, 0.25).solve(45).values[-1:]
    found = model().field.decode(BLOCK.points, alone.q[None])
    assert deformation_error(carried(BLOCK, 0.25), found, true) < 0.05
    assert alone.outputs["top"] == pytest.approx(true[0][BLOCK.points == TOP].sum(), rel=0.01)


@pytest.mark.parametrize(
    ("pose", "fault"),
    [
        (np.diag([2.0, 1, 1, 1]), "stretches"),
        (np.diag([-1.0, 1, 1, 1]), "mirrors"),
        (rigid(shift=(1, 0, 0)).T, "transposed"),
    ],
)
def test_a_pose_that_is_not_rigid_is_an_error(pose, fault):
    with pytest.raises(InputError, match=fault):
        cf.Simulator(model()).poses = [pose]
    solid = body(BLOCK, MU, feet(BLOCK, pose=lambda t: pose if t > 0.05 else np.eye(4)))
    for is_reduced in (False, True):
        with pytest.raises(InputError, match=fault):
            frames_of(solid, 9, is_reduced)


def test_loads_that_are_set_give_the_run_of_their_problem():
    loads = [Handle(TOP, 0.15, (0.2, 0.3, 0.1), 500)]
    still = body(BLOCK, MU, feet(BLOCK))
    simulator = cf.Simulator(model(), still)
    simulator.loads = loads
    expected = cf.Simulator(model(), still.with_loads(loads)).run(20).latents
    np.testing.assert_allclose(simulator.run(20).latents, expected, atol=1e-6)
    simulator.reset()
    assert simulator.loads == ()
    assert np.array_equal(simulator.run(5).latents, cf.Simulator(model(), still).run(5).latents)


@cache
def fixed_modes():
    runs = [body(BLOCK, MU, feet(BLOCK, velocity=(speed, 0, 0))).solve(40) for speed in (0.4, -0.4)]
    trained = cf.train(runs, 12, decoder="linear")
    trained.samples = cf.select_samples(trained, runs, 60)
    return trained


@pytest.mark.parametrize("made", [model, fixed_modes])
def test_a_switch_to_another_motion_makes_no_jump(made):
    simulator = cf.Simulator(made(), body(BLOCK, MU, feet(BLOCK, velocity=(0.4, 0, 0))))
    before = simulator.run(30).decode()
    simulator.switch(solid := body(BLOCK, MU, feet(BLOCK, velocity=(-0.4, 0, 0))))
    frames = simulator.run(6).decode_all()
    assert np.abs(frames[1] - before).max() < 0.02
    np.testing.assert_allclose(frames[-1, solid.held, 0], 0.2 - 0.04, atol=2e-3)


def test_a_body_that_is_let_go_flies_on_and_can_be_held_again():
    solid = body(
        BLOCK, MU, feet(BLOCK, velocity=(1, 0, 0)), gravity=(0, 0, 0), stiffness_damping=0.1
    )
    simulator = cf.Simulator(model(), solid)
    held = simulator.run(120).decode_all()
    simulator.switch(body(BLOCK, MU, gravity=(0, 0, 0)))
    free = simulator.run(30).decode_all()
    np.testing.assert_allclose(
        free[-1] - held[-1], np.tile((0.5, 0, 0), (len(held[0]), 1)), atol=0.01
    )
    simulator.switch(body(BLOCK, MU, feet(BLOCK)))
    np.testing.assert_allclose(
        simulator.run(9).decode()[solid.held], free[-1, solid.held], atol=2e-3
    )


def test_a_file_and_a_pickle_go_on_alike(tmp_path):
    model().save(tmp_path / "body.safetensors")
    simulators = [cf.Simulator(own) for own in (model(), cf.load(tmp_path / "body.safetensors"))]
    for simulator in simulators:
        simulator.poses, simulator.loads = [rigid((0, 0.02, 0))], [Force(TOP, 0.15, (9, 0, 0))]
        simulator.run(5)
    simulators.append(pickle.loads(pickle.dumps(simulators[0])))
    first, *others = (simulator.run(10) for simulator in simulators)
    for other in others:
        np.testing.assert_allclose(other.latents, first.latents, atol=1e-6)
        assert other.error_estimate == pytest.approx(first.error_estimate, rel=1e-3)


def test_two_grips_bend_a_thin_plate():
    plate = cf.TetMesh.box((7, 13, 2), (-0.2, -0.4, -0.01), (0.2, 0.4, 0.01))

    def pose(time):
        return rigid((0, 0.3 * (share := np.sin(2 * time) ** 2), 0), (0, 0, 0.05 * share))

    solid = body(plate, 1e6, feet(plate), Grip((0, 0.39, 0), (0, -1, 0), pose=pose), damping=1)
    error, run = judged(solid, 45, cf.reduce(solid, tolerance=0.08))
    assert error < 0.05
    assert error < 3 * run.error_estimate


def test_what_a_model_cannot_take_is_named():
    with pytest.raises(InputError, match="other vertices"):
        cf.Simulator(model(), body(BLOCK, MU, Grip((0, 0.2, 0), (0, -1, 0))))
    with pytest.raises(InputError, match="another mesh"):
        cf.Simulator(model(), body(cf.TetMesh(2 * BLOCK.points, BLOCK.tets), MU))
    with pytest.raises(InputError, match=r"cf.reduce\(solid\)"):
        cf.reduce([carried(BLOCK, 1).solve(9)])
    with pytest.raises(InputError, match="pass its runs"):
        cf.reduce(cf.problems.Diffusion(cf.Grid((9,), (0,), (1,)), 0.01, np.ones(9), dt=0.01))


def test_two_bodies_in_one_mesh_are_warned_of_and_not_trusted():
    small = cf.TetMesh.box((3, 3, 3))
    points, tets = [small.points, small.points + 2], [small.tets, small.tets + len(small.points)]
    with pytest.warns(UserWarning, match="pass through each other"):
        solid = body(cf.TetMesh(np.vstack(points), np.vstack(tets)), MU)
    with pytest.warns(UserWarning, match="loose"):
        reduced = cf.reduce(solid)
    assert "loose" in cf.Simulator(reduced, solid).run(3).doubt


def test_an_fmu_takes_the_pose_as_inputs(tmp_path):
    import fmpy

    model().export(tmp_path / "body.fmu")
    inputs = {"grip0_shift_x": 0.004, "grip0_rotation_y": 0.02}
    found = fmpy.simulate_fmu(
        tmp_path / "body.fmu", stop_time=20 * DT, output_interval=DT, start_values=inputs
    )
    simulator = cf.Simulator(model())
    simulator.poses = [rigid((0, 0.02, 0), (0.004, 0, 0))]
    run = simulator.run(20)
    np.testing.assert_allclose(found["top"], run.outputs["top"], atol=1e-4)
    assert found["error_estimate"][-1] == pytest.approx(run.error_estimate, rel=0.01)


def test_vtk_plays_the_exported_animation(tmp_path):
    from vtk_reading import gltf_points

    run = cf.Simulator(model(), thrown(BLOCK, (1, 1, 0), (2, 6, 3))).run(70)
    run.export(tmp_path / "run.glb")
    rest = gltf_points(tmp_path / "run.glb", 0)
    largest = np.abs(deformations(run.problem, run.decode_all())).max() * len(BLOCK.points) ** 0.5
    for step in (20, 36, 69):
        found = gltf_points(tmp_path / "run.glb", step * DT)
        np.testing.assert_allclose(found, rest + run.decode(step, rest), atol=0.03 * largest)

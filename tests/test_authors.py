"""The CROM authors' networks must follow the trajectories that their own code computed."""

import re

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.problems import Advection, Burgers, Diffusion, Grip, Solid
from oracles import relative


def read_field(data):
    layers = ([data[f"{kind}{i}"] for i in range(6)] for kind in ("weight", "bias"))
    return cf.NeuralField(*layers, data["space_dim"], data["activation"])


def solid(data):
    grips = [Grip((-2 + s, 0, 0), (-s, 0, 0), (4 * s, 0, 0), (11.3097 * s, 0, 0)) for s in (-1, 1)]
    mesh = cf.TetMesh(data["points"], data["tets"])
    return Solid(mesh, cf.Corotated(6250, 62500), 1000, 1 / 360, 10.8, boundaries=grips)


def heat(data):
    diffusivity = np.repeat([1, 0.8, 0.3], [151, 200, 150])
    return Diffusion(cf.Grid((501,), (0,), (1,)), diffusivity, data["initial"], 2e-6)


def advection(data):
    return Advection(cf.Grid((100,), (-0.99,), (0.99,)), 0.25, data["initial"], 0.08)


def burgers(data):
    grid = cf.Grid((256,), (0,), (100,))
    return Burgers(grid, 0.02 * np.exp(0.0285 * grid.points), data["initial"], 0.07)


@pytest.mark.parametrize(
    ("build", "projection", "gradients"),
    [
        (solid, "linear", "numerical"),
        (heat, "gauss-newton", "analytic"),
        (advection, "gauss-newton", "numerical"),
        (burgers, "gauss-newton", "numerical"),
    ],
)
def test_final_field(request, device, reference_data, build, projection, gradients):
    data = np.load(reference_data / "networks" / f"{build.__name__}.npz")
    if device != "cpu" and build is burgers:
        pytest.skip("Burgers has no GPU kernel")
    if build is heat and re.search("emulated-(for|back)wards", request.node.name):
        pytest.skip("this takes a minute on the emulator, so it runs in one order")
    field = read_field(data).to(device)
    simulator = cf.Simulator(
        field, build(data), data["samples"], data["latents"][0], None, projection, gradients
    )
    assert relative(simulator.run(len(data["latents"]) - 1).decode(), data["final"]) < 2e-3

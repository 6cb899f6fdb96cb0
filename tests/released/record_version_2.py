"""What release 9963fab wrote and computed. Run with that release, this fills `files/version-2`.

There is a model for each kind of decoder and of samples, and a snapshot file with all its parts.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import crom_fast as cf
import meshio
import numpy as np
from crom_fast.cli.app import _app
from crom_fast.problems import Fluid, Force, Grip, Plane, Solid

sys.path.insert(0, str(Path(__file__).parents[1]))
import solvers
from oracles import rod, twisted_bar
from released.record import FILES as VERSION_1
from released.record import interface

FILES = VERSION_1 / "version-2"
STEPS = 20
PLATE = cf.TetMesh.box((4, 3, 2))


def bar(mu):
    return twisted_bar(mu, shape=(9, 4, 4))


def block(mu):
    floor = Plane((0, -0.02, 0), (0, 1, 0), friction=0.4)
    mesh = cf.TetMesh.box((4, 4, 4))
    return Solid(mesh, cf.Corotated(mu, mu), 1000, 1 / 120, 2, (2, -9.8, 0), [floor])


def post(*loads):
    mesh, foot = cf.TetMesh.box((3, 6, 3), upper=(0.4, 1, 0.4)), Grip((0, 0.01, 0), (0, 1, 0))
    return Solid(mesh, cf.Corotated(1e5, 2e5), 1000, 1 / 60, 3, (0, -2, 0), [foot], loads)


def wake(inflow, viscosity):
    blocked = np.zeros((44, 24))
    blocked[8:13, 9:14] = 1
    return Fluid(cf.Grid((45, 25), 0, (5, 3)), viscosity, (inflow, 0), 0.2, inflow, blocked)


def plate_run(rate):
    """With cells and a field's name, as a solver's file gives them."""
    with tempfile.TemporaryDirectory() as folder:
        for frame in range(6):
            field = {"T": np.exp(-rate * frame / 5 * (1 + PLATE.points[:, 0]))}
            mesh = meshio.Mesh(PLATE.points, [("tetra", PLATE.tets)], point_data=field)
            mesh.write(f"{folder}/T_{frame}.vtu")
        run = cf.Snapshots.read(f"{folder}/T_*.vtu", times=0.2)
    run.parameters = {"rate": rate}
    return run


def unseen_problems():
    return {
        "neural-points": rod(0.45, 0.8),
        "linear-points": rod(0.45, 0.8),
        "linear-no-samples": solvers.ring(0.9, count=100, width=0.1).problem,
        "linear-term-basis": solvers.reactor(5).problem,
        "linear-tetrahedra": bar(12000),
        "separable-tetrahedra": bar(12000),
        "linear-contact": block(6.5e4),
        "linear-loads": post(Force((0.2, 1, 0.2), 0.3, lambda t: (200 * np.sin(4 * t), 0, 0))),
        "linear-faces": wake(0.48, 0.001),
    }


def results():
    found = {}
    for name, problem in unseen_problems().items():
        with warnings.catch_warnings(action="ignore"):
            trajectory = cf.Simulator(cf.load(FILES / f"{name}.safetensors"), problem).run(STEPS)
        found[f"{name}: field"] = trajectory.decode()
        found[f"{name}: estimate"] = np.array(trajectory.error_estimate)
    for name, parameters in (("linear-term-basis", {"rate": 5}), ("frames-only", {"rate": 1.3})):
        prediction = cf.load(FILES / f"{name}.safetensors").predict(parameters)
        found[f"{name}: prediction"] = prediction.decode()
    return found


def models():
    def sampled(runs, latent_dim, count=None, **options):
        model = cf.train(runs, latent_dim, **options or {"decoder": "linear"})
        model.samples = cf.select_samples(model, runs, count)
        return model

    def reduced(runs):
        return cf.reduce(runs, max_seconds=1000, decoder="linear")

    rods = [rod(a, b).solve(30) for a in (0.3, 1) for b in (0.3, 1)]
    bars, small = [bar(mu).solve(30) for mu in (7000, 12500, 18000)], {"width": 16, "depth": 2}
    return {
        "neural-points": sampled(rods, 3, 12, iterations=1500, **small),
        "linear-points": sampled(rods, 6, 16),
        "linear-no-samples": reduced([solvers.ring(v, 40, 0.1, 100) for v in (0.6, 0.8, 1, 1.2)]),
        "linear-term-basis": reduced([solvers.reactor(rate) for rate in (2, 4, 6, 8)]),
        "linear-tetrahedra": sampled(bars, 8, 40),
        "separable-tetrahedra": sampled(bars, 2, 60, decoder="separable", iterations=800, **small),
        "linear-contact": sampled([block(mu).solve(30) for mu in (5e4, 8e4)], 10, 40),
        "linear-loads": sampled(cf.explore(post(), runs=3, steps=40), 16, 64),
        "linear-faces": sampled([wake(v, 0.001).solve(30) for v in (0.45, 0.5)], 6, 40),
        "frames-only": reduced([plate_run(rate) for rate in (0.5, 1, 1.5, 2, 2.5)]),
    }


def main():
    for name, model in models().items():
        model.save(FILES / f"{name}.safetensors")
    plate_run(1.5).save(FILES / "plate.h5")
    np.savez_compressed(FILES / "results.npz", **results())
    (FILES / "interface.json").write_text(json.dumps(interface(_app), separators=(",", ":")))


if __name__ == "__main__":
    main()

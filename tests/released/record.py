"""What a release wrote and computed. Run with that release, this file fills the folder `files`."""

import inspect
import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import crom_fast as cf
import numpy as np
import typer

sys.path.insert(0, str(Path(__file__).parents[1]))
from oracles import random_field, rod, twisted_bar

FILES = Path(__file__).parent / "files"
CASE = """\
format_version = 1
name = "pulses"
steps = 10
setup = { kind = "heat-pulses", points = 41, width = 0.1, dt = 4e-4 }
runs.train = [{ centre = 0.4 }, { centre = 0.5 }, { centre = 0.6 }]
runs.test = [{ centre = 0.44 }]
training = { latent_dim = 2, width = 16, depth = 2, iterations = 1500 }
sampling = { count = 12, method = "cubature" }
"""


def bar(mu=12000):
    return twisted_bar(mu, shape=(9, 4, 4))


def swirl(points):
    """It has a curl, or the pressure would leave nothing of it but rounding."""
    return np.cos(points[:, ::-1]) * (1, -1)


def other_problems():
    line, cloud = cf.Grid(20, 0, 2), cf.PointCloud.box((6, 3, 3), 0, (1.2, 0.6, 0.6))
    bump, floor = np.exp(-9 * (line.points - 1) ** 2), cf.problems.Plane((0, 0, 0), (0, 1, 0))
    falling = {"dt": 0.004, "gravity": (1, -9.8, 0), "boundaries": [floor]}
    return {
        "advection": cf.problems.Advection(line, 0.5, bump, 0.05, "rk4"),
        "burgers": cf.problems.Burgers(line, 0.1, 1 + bump, 0.02),
        "custom": cf.problems.Custom(line.points, bump, 0.05, lambda t, x, u: t - u.value, ()),
        "fluid": cf.problems.Fluid(cf.Grid((7, 5), 0, 2), 0.01, swirl, 0.05),
        "particles": cf.problems.Particles(cloud, cf.NeoHookean(2e4, 3e4), **falling),
        "landing": cf.problems.Solid(cf.TetMesh.box((3, 3, 3)), cf.Corotated(2e4, 3e4), **falling),
    }


def results():
    """From the stored models, and from each kind of problem with a fixed network."""
    rod_model, bar_model = (cf.load(FILES / f"{name}.safetensors") for name in ("rod", "bar"))
    encoded, found = cf.load(FILES / "encoder.safetensors"), {}
    runs = {
        "rod": cf.Simulator(rod_model, rod(0.45, 0.8)),
        "rod, rk4": cf.Simulator(rod_model, rod(0.45, 0.8, integrator="rk4")),
        "rod, rk4, linear": cf.Simulator(rod_model, rod(integrator="rk4"), projection="linear"),
        "rod, analytic": cf.Simulator(rod_model, rod(points=50), gradients="analytic"),
        "bar": cf.Simulator(bar_model, bar(), dt=bar_model.samples.longest_dt),
        "bar, weak": cf.Simulator(bar_model, bar(), "all", None, None, "gauss-newton", "analytic"),
    }
    for name, problem in other_problems().items():
        found[f"{name}: full order"] = problem.solve(10).values[-1]
        field = random_field(0, problem.points.shape[1], 2, problem.initial.shape[1], (8,), "sine")
        runs[name] = cf.Simulator(field, problem, q0=[0.1, -0.2], dt=problem.dt / 4)
    for name, simulator in runs.items():
        with warnings.catch_warnings(action="ignore"):
            trajectory = simulator.run(10)
        found[f"{name}: latents"] = trajectory.latents
        found[f"{name}: field"] = trajectory.decode()
        found[f"{name}: indicator"] = 1 + trajectory.indicator
    found["encoder"] = encoded.encoder(rod(points=257).initial)
    return found


def interface(app):
    """The arguments of every supported call, and the options of every command."""
    calls = {}
    for prefix, module in (("", cf), ("problems.", cf.problems)):
        for name in set(module.__all__) - {"problems", "Case", "Problem"}:
            calls[prefix + name] = item = getattr(module, name)
            members = inspect.getmembers(item, callable) if inspect.isclass(item) else ()
            calls |= {f"{prefix}{name}.{key}": own for key, own in members if key[0] != "_"}
    calls |= {"Case.problem": cf.Case.problem, "Case.sweep": cf.Case.sweep}
    signatures = {
        name: [
            [p.name, p.kind.name, repr(p.default)]
            for p in inspect.signature(call).parameters.values()
        ]
        for name, call in sorted(calls.items())
        if str(getattr(call, "__module__", "")).startswith("crom_fast")
        and not (inspect.isclass(call) and issubclass(call, Exception))
    }
    commands = typer.main.get_command(app).commands
    options = {name: [o for p in own.params for o in p.opts] for name, own in commands.items()}
    return {"calls": signatures, "commands": options}


def main():
    small = {"iterations": 1500, "width": 16, "depth": 2}
    for name, runs, r, options in (
        ("rod", [rod(a, b).solve(30) for a in (0.3, 1) for b in (0.3, 1)], 3, {}),
        ("bar", [bar(mu).solve(30) for mu in (7000, 18000)], 2, {"max_stride": 3}),
    ):
        model = cf.train(runs, r, **small)
        model.samples = cf.select_samples(model, runs, 12, **options)
        model.save(FILES / f"{name}.safetensors")
    runs = [rod(nu, points=257).solve(20) for nu in (0.3, 1)]
    cf.train(runs, 2, recipe="paper", **small | {"iterations": 50}).save(
        FILES / "encoder.safetensors"
    )
    twisted_bar(2e7, shape=(9, 4, 4)).solve(3).save(FILES / "bar.h5")
    np.savez_compressed(FILES / "results.npz", **results())
    (FILES / "pulses.toml").write_text(CASE)
    command = [sys.executable, "-m", "crom_fast"]
    subprocess.run([*command, "run", "pulses.toml", "--out", "pulses"], cwd=FILES, check=True)
    shutil.rmtree(FILES / "pulses" / "paraview")
    (FILES / "pulses" / "report.html").unlink()
    for case in ("advection", "image", "karman", "torsion"):
        subprocess.run([*command, "init", case], cwd=FILES, check=True)
    from crom_fast.cli import _app

    (FILES / "interface.json").write_text(json.dumps(interface(_app), separators=(",", ":")))


if __name__ == "__main__":
    main()

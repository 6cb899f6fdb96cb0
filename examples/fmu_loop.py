"""From an equation to an FMU, which a controller then drives with FMPy alone."""

import tempfile
from pathlib import Path

import crom_fast as cf
import fmpy
import numpy as np

x = np.linspace(0, 1, 501)
heater = np.exp(-np.square((x - 0.3) / 0.1))


def rate(u, p):
    return p.k * np.diff(np.pad(u, 1, "edge"), 2) / x[1] ** 2 - u - u**4 + p.power * heater


equation = cf.Equation(
    rate,
    np.zeros(len(x)),
    dt=0.02,
    steps=150,
    parameters={"k": (0.05, 0.2)},
    inputs={"power": (0, 10)},
    outputs=lambda u, p: {"sensor": u[250]},
)
with tempfile.TemporaryDirectory() as folder:
    cf.reduce(equation, tolerance=0.002).export(path := Path(folder) / "rod.fmu")

    description = fmpy.read_model_description(path)
    number = {each.name: each.valueReference for each in description.modelVariables}
    rod = fmpy.instantiate_fmu(fmpy.extract(path, path.with_suffix("")), description)
    rod.setReal([number["k"]], [0.1])
    rod.setupExperiment()
    rod.enterInitializationMode()
    rod.exitInitializationMode()
    powers, readings = [], [0.0]
    for step in range(150):
        powers.append(np.clip(40 * (0.6 - readings[-1]), 0, 10))
        rod.setReal([number["power"]], [powers[-1]])
        rod.doStep(0.02 * step, 0.02)
        readings += rod.getReal([number["sensor"]])
    (trusted,) = rod.getBoolean([number["trusted"]])
    rod.freeInstance()

truth = equation.solve({"k": 0.1}, {"power": powers}).values[:, 250, 0]
error = np.abs(readings - truth).max() / np.ptp(truth)
print(f"{readings[-1]:.3f}, {error:.3%} off; trusted: {bool(trusted)}")

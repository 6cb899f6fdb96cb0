"""From a closed solver's result files and their tables of inputs to probes and an FMU.

The first half stands in for that solver. The second is three commands.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.linalg import expm

x, times = np.linspace(0, 1, 41), 0.02 * np.arange(151)
conduction = expm(0.02 * 0.2 * np.diff(np.pad(np.eye(41), ((1, 1), (0, 0)), "edge"), 2, 0) * 40**2)


def solve(power):
    frames = [np.full(len(x), 300.0)]
    for watts in power[:-1]:
        heating = 800 * watts * np.exp(-np.square((x - 0.2) / 0.1))
        frames.append(
            conduction @ (frames[-1] + 0.02 * (heating - 6e-9 * (frames[-1] ** 4 - 81e8)))
        )
    return np.array(frames)


def write_table(path, power):
    np.savetxt(path, np.c_[times, power], delimiter=",", header="time,power", comments="")


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    for run in range(3):
        power = np.random.default_rng(run).random(13).repeat(12)[: len(times)]
        np.savez(folder / f"run{run}.npz", points=x, times=times, T=solve(power))
        write_table(folder / f"power{run}.csv", power)
    write_table(folder / "chirp.csv", chirp := 0.5 + 0.4 * np.sin(3 * times**2))

    for command in (
        "reduce run0.npz run1.npz run2.npz --inputs power*.csv --probe middle=0.5 --out fin",
        "predict fin --inputs chirp.csv --out probes.csv",
        "export fin --out fin.fmu",
    ):
        subprocess.run([sys.executable, "-m", "crom_fast", *command.split()], cwd=name, check=True)
    found = np.genfromtxt(folder / "probes.csv", delimiter=",", names=True)["middle"]

truth = solve(chirp)[:, 20]
error = np.abs(found - truth).max() / np.ptp(truth)
print(f"The probe is {error:.2%} off on a signal that no run had.")

"""Long runs must not grow."""

import crom_fast as cf
import numpy as np
import pytest
import xarray
from processes import python

STEPS = """
import crom_fast as cf
from oracles import random_field, rod
def resident():
    return next(int(line.split()[1]) for line in open("/proc/self/status") if "VmRSS" in line)
simulator = cf.Simulator(random_field(0, 1, 2, 1, [16]), rod(0.01, 0.01), [9, 30, 50], [0, 0], 1e-9)
def advance(thousands):
    for _ in range(thousands):
        {thousand_steps}
advance(10)
before = resident()
advance(1000)
print(resident() / before)
"""


@pytest.mark.parametrize(
    ("way", "code"),
    [("run", "simulator.run(1000)"), ("step", "for _ in range(1000): simulator.step()")],
)
def test_a_million_steps(race, way, code):
    (ratio,) = map(float, python(STEPS.format(thousand_steps=code)))
    race.note(
        f"memory after a million steps by {way}", f"{ratio:.4f}×", "before", "1×", ratio < 1.005
    )


READ = """
import sys, crom_fast as cf
from crom_fast.io import isolation
run = cf.Snapshots.read(sys.argv[1], stream=True)
from processes import peak_bytes
print(peak_bytes() + peak_bytes(isolation._idle[0].process.pid))
"""


@pytest.mark.parametrize("suffix", ["pvd", "xdmf", "nc"])
def test_streaming_holds_one_frame(race, tmp_path, suffix):
    """Ten times the frames are 120 MB."""
    x = np.linspace(0, 1, 150_000)

    def peak(frames):
        path, times = tmp_path / f"{frames}.{suffix}", np.arange(frames, dtype=np.float32)
        values = np.add.outer(times, np.float32(x > 0.5))
        if suffix == "nc":
            xarray.DataArray(values, {"time": times, "x": x}, name="u").to_netcdf(
                path, engine="scipy"
            )
        else:
            cf.Snapshots(x, values, times).export(path)
        return float(*python(READ, path))

    ratio = peak(200) / peak(20)
    race.note(
        f"memory to read 200 frames of .{suffix}", f"{ratio:.2f}×", "20 frames", "1.1×", ratio < 1.1
    )

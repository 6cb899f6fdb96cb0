"""Long runs must not grow."""

import pytest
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
    (ratio,) = map(float, race.benchmark.pedantic(python, [STEPS.format(thousand_steps=code)]))
    race.note(
        f"memory after a million steps by {way}", f"{ratio:.4f}×", "before", "1×", ratio < 1.005
    )

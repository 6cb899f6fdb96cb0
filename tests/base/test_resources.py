"""The limits of a container or a batch job, on stand-ins for the system's files."""

import os
import sys

import pytest
from crom_fast.base import resources

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="cgroups are Linux's")

SYSTEMS = {
    "nested": {
        "": "0::/slurm/job/step",
        "slurm/job/cpu.max": "250000 100000",
        "slurm/job/memory.max": "1048576",
        "slurm/job/step/cpu.max": "max 100000",
        "slurm/job/step/memory.max": "max",
        "slurm/other/memory.max": "1",
    },
    "a container's own": {"": "0::/", "cpu.max": "150000 50000", "memory.high": "1048576"},
    "version 1": {
        "": "5:cpu,cpuacct:/docker/1f\n4:memory:/docker/1f\n3:cpuset:/",
        "cpu,cpuacct/cpu.cfs_quota_us": "300000",
        "cpu,cpuacct/cpu.cfs_period_us": "100000",
        "cpu,cpuacct/docker/cpu.cfs_quota_us": "-1",
        "cpu,cpuacct/docker/cpu.cfs_period_us": "100000",
        "memory/docker/1f/memory.limit_in_bytes": "1048576",
    },
}


@pytest.fixture(autouse=True)
def _many_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_tightest_group_counts(tmp_path, system):
    assert resources.cores(tmp_path) == 64
    for name, text in SYSTEMS[system].items():
        path = tmp_path / (f"sys/fs/cgroup/{name}" if name else "proc/self/cgroup")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    assert (resources.cores(tmp_path), resources.memory(tmp_path)) == (3, 1 << 20)


@pytest.mark.parametrize(
    ("asked", "threads"), [("3", 3), ("4,2", 4), ("99", 8), ("0", 8), ("x", 8)]
)
def test_omp_num_threads(monkeypatch, asked, threads):
    monkeypatch.setattr(resources, "cores", lambda: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert resources.default_threads() == threads

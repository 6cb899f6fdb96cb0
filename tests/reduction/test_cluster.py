"""Work in other processes, all on this machine."""

import json
import multiprocessing
import pickle
import socket
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from distributed import Client, LocalCluster
from oracles import rod
from processes import ENVIRONMENT, fatal
from small_cases import SMALL, small_case

TEAM = """
import atexit, glob, os, crom_fast as cf
from oracles import rod
names = lambda: "".join(open(path).read() for path in glob.glob("/proc/self/task/*/comm"))
atexit.register(lambda: open(f"threads{rank}", "w").write(names()))
runs, rank = [rod(nu, 1.3 - nu).solve(60) for nu in (0.3, 0.6, 1)], os.environ["RANK"]
if os.environ["PLAIN"]:
    import torch.distributed.nn
    torch.distributed.init_process_group()
options = {"width": 24, "depth": 2, "checkpoint": "checkpoint"}
cf.train(runs, 2, iterations=500, latents="principal", **options).save(f"counted{rank}")
cf.train(runs, 2, max_seconds=1, latents="learned", **options).save(f"timed{rank}")
try: cf.train(runs[int(rank):], 2, iterations=1)
except cf.CromError as error: open(f"error{rank}", "w").write(str(error))
if os.environ["PLAIN"]: torch.distributed.destroy_process_group()
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.mark.slow
@pytest.mark.parametrize("plain", ["", "yes"], ids=["our group", "a plain group"])
def test_two_processes_reach_the_fit_of_one(tmp_path, plain):
    (tmp_path / "team.py").write_text(TEAM)
    address = ["--master-addr=127.0.0.1", f"--master-port={free_port()}"]
    launch = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2", *address]
    environment = {**ENVIRONMENT, "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0"}
    environment["PLAIN"] = plain
    subprocess.run([*launch, "team.py"], cwd=tmp_path, env=environment, check=True, timeout=240)
    # A thread that outlives the interpreter aborts the process now and then.
    assert "gloo" not in (tmp_path / "threads1").read_text()
    for name in ("counted", "timed"):
        first, second = (cf.load(tmp_path / f"{name}{rank}") for rank in (0, 1))
        np.testing.assert_equal(
            (first.field.weights, first.latents), (second.field.weights, second.latents)
        )
    runs = [rod(nu, 1.3 - nu).solve(60) for nu in (0.3, 0.6, 1)]
    alone = cf.train(runs, 2, iterations=500, latents="principal", width=24, depth=2)
    shared = cf.load(tmp_path / "counted0")
    assert shared.fit["validation"] < 1.25 * alone.fit["validation"] < 0.05
    assert not np.array_equal(shared.field.weights[0], alone.field.weights[0])
    assert all("different runs" in (tmp_path / f"error{rank}").read_text() for rank in (0, 1))


@pytest.mark.parametrize("name", SMALL)
def test_cases_and_their_problems_pickle(command, name):
    case = pickle.loads(pickle.dumps(cf.load_case(small_case(command, name))))
    problem = case.problem(**case.test_parameters[0])
    expected = problem.solve(3)
    copy = pickle.loads(pickle.dumps(expected))
    np.testing.assert_equal((copy.values, copy.problem.solve(3).values), (expected.values,) * 2)


def test_any_executor_gives_the_same_runs():
    problems = [rod(nu) for nu in (0.2, 0.5, 0.9)]
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(2), ProcessPoolExecutor(2, spawn)):
        with executor:
            runs = cf.solve_all(problems, 9, executor)
            with pytest.raises(ValueError, match=r"in problem 1, .*unstable"):
                cf.solve_all([rod(), rod(50)], 9, executor)
        assert [run.problem for run in runs] == problems
        np.testing.assert_equal([r.values for r in runs], [p.solve(9).values for p in problems])


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(
            n_workers=2, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def test_dask_survives_a_worker_that_dies_midway(cluster, tmp_path):
    problems = [rod(0.2), rod(0.3), fatal(tmp_path / "died"), rod(0.4), rod(0.5)]
    runs = cf.solve_all(problems, 9, cluster.get_executor())
    assert (tmp_path / "died").exists()
    np.testing.assert_equal([r.values for r in runs], [p.solve(9).values for p in problems])


@pytest.mark.slow
def test_a_sweep_on_dask_equals_one_at_home(cluster, command):
    case = small_case(command, "advection", 60)
    settings = ["--set", "sampling.count=8,12", "--set", "training.width=8,12"]
    command("sweep", case, *settings, "--scheduler", cluster.scheduler.address, "--out", "far")
    far = json.loads(Path("far/sweep-count-width.json").read_text())["rows"]
    home = cf.load_case(case).sweep({"sampling.count": [8, 12], "training.width": [8, 12]}, "home")
    for key in ("settings", "final_error"):
        assert [row[key] for row in far] == [row[key] for row in home]
    assert sum(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 4


def test_a_missing_scheduler_is_named(command, monkeypatch):
    monkeypatch.setattr("crom_fast.cli.common._CONNECTION_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        assert "no Dask scheduler" in command(
            "solve", "advection", "--scheduler", address, status=1
        )

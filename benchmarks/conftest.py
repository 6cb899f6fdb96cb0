"""Every figure is a ratio of best times, from interleaved rounds in this process."""

import gc
import os
import time
from pathlib import Path

import crom_fast as cf
import pytest
import torch
from crom_fast.base import core
from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

ROWS = []
_PEAK_ROUNDS = 200_000


def pytest_configure():
    # JAX has no setting for its threads. It starts one for each core that it may use at first.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        import jax

        jax.jit(lambda x: x @ x)(jax.numpy.ones((256, 256))).block_until_ready()
    finally:
        os.sched_setaffinity(0, cores)
    torch.set_num_threads(1)
    torch._dynamo.config.cache_size_limit = 256
    threadpool_limits(1)


@pytest.fixture(autouse=True)
def _one_thread():
    cf.set_num_threads(1)
    yield
    cf.set_backend(cf.backends()[0])


@pytest.fixture(scope="session")
def networks():
    folder = Path(os.environ.get("CROM_FAST_REFERENCE_DATA", "")) / "networks"
    if not folder.is_dir():
        pytest.skip("CROM_FAST_REFERENCE_DATA names no folder")
    return folder


def _seconds(job, repeats=1):
    began = time.perf_counter()
    for _ in range(repeats):
        job()
    return (time.perf_counter() - began) / repeats


def _repeats(job):
    """Enough calls to fill about two milliseconds, found by warming the job up."""
    job()
    return max(1, int(2e-3 / _seconds(job)))


class Race:
    """Times our job between the others. Its methods add rows to the table, and note each miss."""

    def __init__(self, benchmark):
        self.benchmark, self.misses = benchmark, []

    def run(self, ours, others, rounds=15):
        """A job that is ten times slower than the best other one sits out after two rounds."""
        self.peak_flops = core.multiply_add_burst(_PEAK_ROUNDS)
        jobs = {**others, "peak": lambda: core.multiply_add_burst(_PEAK_ROUNDS)}
        repeats = {name: _repeats(job) for name, job in jobs.items()}
        times, own_repeats = {name: [] for name in jobs}, _repeats(ours)

        def run_the_others():
            best = min((min(times[name], default=0) for name in others), default=0)
            for name, job in jobs.items():
                if name == "peak" or len(times[name]) < 2 or min(times[name]) < 10 * best:
                    times[name].append(_seconds(job, repeats[name]))

        self.benchmark.pedantic(
            lambda: _seconds(ours, own_repeats), setup=run_the_others, rounds=rounds
        )
        self.ours = self.benchmark.stats.stats.min / own_repeats
        self.others = {name: min(own) for name, own in times.items()}
        self.peak = self.peak_flops / self.others.pop("peak")
        return self

    def note(self, work, figure, against="", target="", met=None):
        ROWS.append((work, figure, against, target, {True: "met", False: "MISSED", None: ""}[met]))
        if met is not None and not met:
            self.misses.append(f"{work} is {figure}, but its target is {target}")
        self.benchmark.extra_info[f"{work}; {against}"] = figure

    def speedup(self, work, target=None, over=None):
        over = over or min(self.others, key=self.others.get)
        ratio = self.others[over] / self.ours
        against = f"{over}: {_text(self.others[over])} / {_text(self.ours)}"
        self.note(
            work,
            f"{ratio:.3g}×",
            against,
            f"{target}×" if target else "",
            target and ratio >= target,
        )

    def peak_memory(self):
        """Of this process since the benchmark began, with its test runs and rival libraries."""
        lines = Path("/proc/self/status").read_text().splitlines()
        peak = next(int(line.split()[1]) for line in lines if "VmHWM" in line) * 1024 / 1e9
        self.note("its peak memory", f"{peak:.2f} GB", "", "3 GB", peak < 3)

    def share_of_peak(self, work, flops, target=None):
        share = flops / self.ours / self.peak
        against = f"peak: {self.peak / 1e9:.0f} GFLOP/s"
        self.note(
            work,
            f"{share:.0%}",
            against,
            f"{target:.0%}" if target else "",
            target and share >= target,
        )


def _text(seconds):
    return f"{seconds * 1e3:.4g} ms" if seconds > 999e-6 else f"{seconds * 1e6:.3g} µs"


@pytest.fixture
def race(benchmark):
    gc.collect()
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    return Race(benchmark)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A miss fails its benchmark, once all of that benchmark's figures are in the table."""
    result = yield
    if misses := getattr(item.funcargs.get("race"), "misses", None):
        pytest.fail("; ".join(misses), pytrace=False)
    return result


def pytest_benchmark_group_stats():
    return []  # the one table below takes the place of the plug-in's


def pytest_terminal_summary(terminalreporter):
    table = Table("work", "figure", "against", "target", "", box=None)
    for row in ROWS:
        table.add_row(*row)
    console = Console(width=150)
    with console.capture() as captured:
        console.print(f"\nBack end {cf.get_backend()}; one thread unless stated.", table)
    terminalreporter.write(captured.get())

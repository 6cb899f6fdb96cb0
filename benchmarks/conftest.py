"""Every figure is a ratio of best times, from interleaved rounds in this process."""

import gc
import os
import time
from pathlib import Path

import crom_fast as cf
import figures
import pytest
import torch
from crom_fast.base import core
from processes import peak_bytes
from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

ROWS, PICTURES, RECORDED = [], {}, figures.recorded()
_PEAK_ROUNDS = 200_000


def pytest_addoption(parser):
    parser.addoption("--record", action="store_true", help="write docs/figures.md and its pictures")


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
def reference_data():
    folder = os.environ.get("CROM_FAST_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CROM_FAST_REFERENCE_DATA names no folder")
    return Path(folder)


@pytest.fixture(scope="session")
def networks(reference_data):
    return reference_data / "networks"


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
    """Times our job between the others. Its methods add rows to the table."""

    def __init__(self, benchmark, section, records):
        self.benchmark, self.section, self.records, self.falls = benchmark, section, records, []

    def picture(self, figure, name, caption):
        if self.records:
            figure.savefig(figures.DOCS / name, dpi=90)
            PICTURES[self.section] = f"![{caption}]({name})"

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

    def note(self, work, figure, against="", goal="", met=None, ratio=None):
        met = None if met is None else bool(met)
        ROWS.append(row := figures.Row(self.section, work, figure, against, goal, met, ratio))
        if not self.records and (fall := figures.fall(row, RECORDED)):
            self.falls.append(fall)

    def speedup(self, work, goal=None, over=None):
        over = over or min(self.others, key=self.others.get)
        ratio = self.others[over] / self.ours
        figure = f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"
        against = f"{over}: {_text(self.others[over])}"
        self.note(work, figure, against, f"{goal}×" if goal else "", goal and ratio >= goal, ratio)

    def peak_memory(self):
        """Of this process since the benchmark began, with its test runs and rival libraries."""
        peak = peak_bytes() / 1e9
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
    return f"{seconds * 1e3:,.1f} ms" if seconds > 999e-6 else f"{seconds * 1e6:.3g} µs"


@pytest.fixture
def race(benchmark, request):
    gc.collect()
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    marker = request.node.get_closest_marker("section")
    section = marker.args[0] if marker else request.node.path.stem
    yield Race(benchmark, section, request.config.getoption("record"))
    if benchmark.stats is None:  # the plug-in warns of a benchmark that only took notes
        benchmark.pedantic(time.perf_counter)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A ratio that has fallen fails its benchmark, once all of its figures are in the table."""
    result = yield
    if falls := getattr(item.funcargs.get("race"), "falls", None):
        pytest.fail("; ".join(falls), pytrace=False)
    return result


def pytest_benchmark_group_stats():
    return []  # the one table below takes the place of the plug-in's


def pytest_terminal_summary(terminalreporter, exitstatus, config):
    table = Table("", "what", "figure", "beside", "goal", "", box=None)
    for row in ROWS:
        table.add_row(*row[:5], {True: "met", False: "MISSED", None: ""}[row.met])
    console = Console(width=170, markup=False)
    with console.capture() as captured:
        console.print(f"\nBack end {cf.get_backend()}; one thread unless stated.", table)
        missed = [row for row in ROWS if row.met is False]
        console.print(f"\n{len(missed)} goals are missed{':' if missed else '.'}")
        for row in missed:
            console.print(f"  {row.section}: {row.work} is {row.figure}, and its goal {row.goal}")
    terminalreporter.write(captured.get())
    if config.getoption("record") and not exitstatus:
        figures.write(ROWS, PICTURES)

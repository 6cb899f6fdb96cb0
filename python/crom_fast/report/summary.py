"""The figures of a report, as plain values and as text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..cases.measures import Results, TestRun
from ..runtime import get_backend, get_num_threads


def summarise(results: Results) -> dict[str, Any]:
    model, first, one, many = (
        results.model,
        results.tests[0],
        results.one_thread,
        results.all_threads,
    )
    assert model.samples is not None
    return {
        "case": results.case.name,
        "points": len(first.truth.points),
        "latent_dim": model.latent_dim,
        "width": len(model.field.biases[0]),
        "samples": len(model.samples),
        "backend": get_backend(),
        "steps": results.case.steps,
        "dt": first.trajectory.problem.dt,
        "reduced_dt": results.stride * first.trajectory.problem.dt,
        "substeps": max(test.truth.substeps for test in results.tests),
        "speedup": one.full / one.reduced,
        "speedup_at_equal_dt": one.full / one.reduced_at_dt,
        "seconds": one._asdict(),
        "all_threads": {"threads": get_num_threads(), "speedup": many.full / many.reduced},
        "fit": model.fit,
        "replays_training_run": any(
            test.parameters in results.case.training_parameters for test in results.tests
        ),
        "mean": {
            name: results.mean(name) for name in ("error", "final_error", "nearest_run", "pod")
        },
        "test_runs": [_test_run(test) for test in results.tests],
    }


def _test_run(test: TestRun) -> dict[str, Any]:
    return {
        "parameters": test.parameters,
        "error": test.error,
        "final_error": test.final_error,
        "final_error_at_equal_dt": test.final_error_at_dt,
        "baselines": {"nearest_run": test.nearest_run, "pod": test.pod},
        "indicator": float(test.trajectory.indicator.max()),
        "substeps": test.truth.substeps,
    }


def label(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {value:g}" for name, value in parameters.items()) or "the one run"


def percent(share: float) -> str:
    return f"{share:.2%}" if share >= 1e-3 or share == 0 else f"{share:.3%}"


def error_table(summary: Mapping[str, Any]) -> list[list[str]]:
    rows = [["test run", "final error", "error", "nearest run", "POD", "indicator"]]
    for run in summary["test_runs"]:
        errors = (run["final_error"], run["error"], *run["baselines"].values())
        rows.append([label(run["parameters"]), *map(percent, errors), f"{run['indicator']:.2f}"])
    means = (summary["mean"][name] for name in ("final_error", "error", "nearest_run", "pod"))
    return [*rows, ["mean", *map(percent, means), ""]]


def times(ratio: float) -> str:
    return f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.2g}×"


def remarks(summary: Mapping[str, Any]) -> list[str]:
    stride, threads = round(summary["reduced_dt"] / summary["dt"]), summary["all_threads"]
    speed = f"Speed-up {times(summary['speedup'])} on one thread ({summary['backend']})"
    if stride > 1:
        speed += f" with steps of {stride} dt; {times(summary['speedup_at_equal_dt'])} at equal dt"
    if threads["threads"] > 1:
        speed += f"; {times(threads['speedup'])} on {threads['threads']} threads"
    lines = [
        f"{speed}.",
        f"Decoding a frame takes {1e3 * summary['seconds']['decoding_a_frame']:.3g} ms more.",
    ]
    if summary["substeps"] > 1:
        lines.append(
            f"The full-order solver needs up to {summary['substeps']} substeps in each dt."
        )
    if summary["speedup"] < 1:
        lines.append("A full-order step is so cheap here that the reduced model is slower.")
    if summary["replays_training_run"]:
        lines.append(
            "A test run replays a training run, so its error is no measure of generalisation."
        )
    elif summary["mean"]["final_error"] >= summary["mean"]["nearest_run"]:
        lines.append("The reduced model does not beat replaying the nearest training run.")
    if "psnr" in summary:
        lines.append(f"Mean PSNR at the last step: {summary['psnr']:.1f} dB.")
    return lines


def as_text(summary: Mapping[str, Any]) -> str:
    rows = error_table(summary)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    return "\n".join([*lines, "", *remarks(summary)])

"""The figures of a report, as plain values and as text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..cases.measures import Results, TestRun
from ..runtime import get_backend, get_num_threads

_MEASURES = ("final_error", "error", "nearest_run", "pod")
_MEANS = {
    "mean_inside": "mean inside the trained range",
    "mean_outside": "mean outside it",
    "mean": "mean",
}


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
        "backend": get_backend() if results.case._device == "cpu" else results.case._device,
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
        "training_steps": results.case.training_steps,
        "mean": _means(results.tests),
        **_means_by_range(results),
        "test_runs": [_test_run(test) for test in results.tests],
    }


def _means(tests: list[TestRun]) -> dict[str, float]:
    return {name: sum(getattr(test, name) for test in tests) / len(tests) for name in _MEASURES}


def _means_by_range(results: Results) -> dict[str, Any]:
    """Where some test runs lie outside the training runs' range, the two kinds apart."""
    trained = results.case.training_parameters
    groups: dict[str, list[TestRun]] = {"inside": [], "outside": []}
    for test in results.tests:
        inside = all(
            min(own[name] for own in trained) <= value <= max(own[name] for own in trained)
            for name, value in test.parameters.items()
        )
        groups["inside" if inside else "outside"].append(test)
    if not all(groups.values()):
        return {}
    return {f"mean_{name}": _means(tests) for name, tests in groups.items()}


def _test_run(test: TestRun) -> dict[str, Any]:
    return {
        "parameters": test.parameters,
        "error": test.error,
        "final_error": test.final_error,
        "final_error_at_equal_dt": test.final_error_at_dt,
        "unshifted_error": test.unshifted_error,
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
    for key, name in _MEANS.items():
        if key in summary:
            rows.append([name, *(percent(summary[key][measure]) for measure in _MEASURES), ""])
    return rows


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2g}×"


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
        lines.append("Here the reduced model is slower than the full-order solver.")
    if summary["replays_training_run"] and summary["training_steps"] < summary["steps"]:
        lines.append(
            f"A test run replays a training run for {summary['training_steps']} steps. "
            f"Only its last {summary['steps'] - summary['training_steps']} are new."
        )
    elif summary["replays_training_run"]:
        lines.append(
            "A test run replays a training run, so its error is no measure of generalisation."
        )
    if 0 < summary["mean"]["nearest_run"] <= summary["mean"]["final_error"]:
        lines.append("The reduced model does not beat replaying the nearest training run.")
    return [*lines, *summary.get("findings", [])]


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def as_text(summary: Mapping[str, Any]) -> str:
    return "\n".join([aligned(error_table(summary)), "", *remarks(summary)])


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{factor * seconds:.3g} {unit}"


def outcome(error: float | None) -> str:
    return "diverged" if error is None else percent(error)

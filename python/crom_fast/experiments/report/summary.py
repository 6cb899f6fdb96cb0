"""The figures of a report, as the plain values that `report.json` holds."""

from functools import partial
from typing import Any

from ...base import runtime
from ...decoders import NeuralField
from ..measures import Results, TestRun

BASELINES = {
    "nearest_run": ("nearest run", "the nearest training run"),
    "pod": ("POD", "the best POD projection at the same r"),
    "interpolation": ("interpolation", "interpolating the training runs"),
    "linear": ("linear", "the linear decoder"),
}
"""Each one's column, and its name in a sentence."""
MEASURES = ("final_error", "error", *BASELINES)


def summarise(results: Results) -> dict[str, Any]:
    model, first, one = results.model, results.tests[0], results.seconds
    assert model.samples is not None
    assert first.truth.problem is not None
    dt = first.truth.problem.dt
    return {
        "case": results.case.name,
        "points": len(first.truth.points),
        "latent_dim": model.latent_dim,
        "width": len(model.field.biases[0]) if isinstance(model.field, NeuralField) else None,
        "samples": len(model.samples),
        "backend": runtime.get_backend() if results.case.device == "cpu" else results.case.device,
        "steps": results.case.steps,
        "dt": dt,
        "reduced_dt": results.stride * dt,
        "substeps": max(test.truth.substeps for test in results.tests),
        "speedup": one.full / one.reduced,
        "speedup_at_equal_dt": one.full / one.reduced_at_dt,
        "speedup_with_decoding": one.full / one.start_to_frames,
        "seconds": one._asdict(),
        "all_threads": {
            "threads": runtime.get_num_threads(),
            "speedup": results.speedup_on_all_threads,
        },
        "fit": model.fit,
        "baseline_settings": _baseline_settings(results),
        "replays_training_run": any(
            test.parameters in results.case.training_parameters for test in results.tests
        ),
        "training_steps": results.case.training_steps,
        "mean": _means(results.tests),
        **_means_by_range(results),
        "test_runs": [_test_run(test) for test in results.tests],
    }


def _baseline_settings(results: Results) -> dict[str, Any]:
    interpolation = results.baselines.interpolation
    linear = results.baselines.linear
    seconds = results.seconds
    return {
        "interpolation": {"scale": interpolation.scale, "degree": interpolation.degree},
        "linear": {
            "latent_dim": linear.latent_dim,
            "samples": len(linear.samples or results.worst.truth.points),
            "speedup": seconds.linear and seconds.full / seconds.linear,
            "speedup_with_decoding": seconds.linear_start_to_frames
            and seconds.full / seconds.linear_start_to_frames,
        },
    }


def _means(tests: list[TestRun]) -> dict[str, float | None]:
    rows = [{**vars(test), **test.baselines} for test in tests]
    columns = {name: [row[name] for row in rows] for name in MEASURES}
    return {
        name: None if None in column else sum(column) / len(column)
        for name, column in columns.items()
    }


def _means_by_range(results: Results) -> dict[str, Any]:
    """The means inside and outside the training runs' range, if test runs lie in both."""
    complete = partial(results.case.setup.checked, where="the parameters")
    trained = [complete(run) for run in results.case.training_parameters]
    groups: dict[str, list[TestRun]] = {"inside": [], "outside": []}
    for test in results.tests:
        inside = all(
            min(run[name] for run in trained) <= value <= max(run[name] for run in trained)
            for name, value in complete(test.parameters).items()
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
        "baselines": test.baselines,
        "indicator": float(test.trajectory.indicator.max()),
        "substeps": test.truth.substeps,
    }

"""The figures of a report, as plain values and as text."""

from collections.abc import Mapping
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
_MEASURES = ("final_error", "error", *BASELINES)
# Within this of a baseline, the model only ties with it.
_CLEAR_WIN = 0.95
_USABLE_ERROR = 0.05
_MEANS = {
    "mean_inside": "mean inside the trained range",
    "mean_outside": "mean outside it",
    "mean": "mean",
}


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
    columns = {name: [row[name] for row in rows] for name in _MEASURES}
    return {name: None if None in own else sum(own) / len(own) for name, own in columns.items()}


def _means_by_range(results: Results) -> dict[str, Any]:
    """Where some test runs lie outside the training runs' range, the two kinds apart."""
    complete = partial(results.case.setup.checked, where="the parameters")
    trained = [complete(own) for own in results.case.training_parameters]
    groups: dict[str, list[TestRun]] = {"inside": [], "outside": []}
    for test in results.tests:
        inside = all(
            min(own[name] for own in trained) <= value <= max(own[name] for own in trained)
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


def label(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {value:g}" for name, value in parameters.items()) or "the one run"


def percent(share: float) -> str:
    return f"{share:.2%}" if share >= 1e-3 or share == 0 else f"{share:.3%}"


def error_table(summary: Mapping[str, Any]) -> list[list[str]]:
    rows = [
        ["test run", "final error", "error", *(name for name, _ in BASELINES.values()), "indicator"]
    ]
    for run in summary["test_runs"]:
        errors = (run["final_error"], run["error"], *run["baselines"].values())
        rows.append([label(run["parameters"]), *map(outcome, errors), f"{run['indicator']:.2f}"])
    for key, name in _MEANS.items():
        if key in summary:
            rows.append([name, *(outcome(summary[key][measure]) for measure in _MEASURES), ""])
    return rows


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2g}×"


def opening(summary: Mapping[str, Any]) -> str:
    """For someone who knows none of the terms."""
    ratio = summary["speedup"]
    speed = f"{times(ratio)} as fast as" if ratio >= 1 else f"{times(1 / ratio)} slower than"
    runs = "a run that it was trained on" if summary["replays_training_run"] else "new runs"
    return (
        f"On {runs}, the reduced model steps {speed} the full solver, and ends "
        f"{percent(summary['mean']['final_error'])} away from that solver's answer."
    )


def advice(summary: Mapping[str, Any]) -> str:
    """What to do next."""
    mean = summary["mean"]
    if mean["final_error"] > _USABLE_ERROR:
        return (
            "Do not use it yet. In case.toml, add training runs near the worst test run or raise "
            "max_seconds, and give that file to crom-fast run."
        )
    if summary["speedup"] < 1:
        return (
            "At this size, keep the full solver. A reduced step costs the same on any mesh, so "
            "refine the mesh in case.toml, and give that file to crom-fast run."
        )
    use = "Load model.safetensors with cf.load, and step it with cf.Simulator."
    if summary["speedup_with_decoding"] < 1:
        return f"{use} Decode only the frames and points that you need."
    if mean["linear"] is not None and mean["linear"] < _CLEAR_WIN * mean["final_error"]:
        return f'{use} For less error, try decoder = "linear" and more latents in case.toml.'
    return use


def verdict(summary: Mapping[str, Any]) -> list[str]:
    """Whether the model earns its place, in words."""
    mean, error = summary["mean"], summary["mean"]["final_error"]
    groups: dict[str, list[str]] = {"does not beat": [], "beats": []}
    for key, (_, name) in BASELINES.items():
        won = mean[key] is None or error < _CLEAR_WIN * mean[key]
        groups["beats" if won else "does not beat"].append(f"{name} ({outcome(mean[key])})")
    lost, won = (
        _listed(own, word) for own, word in zip(groups.values(), ("or", "and"), strict=True)
    )
    steps, whole = summary["speedup"], summary["speedup_with_decoding"]
    slower = (
        ""
        if whole >= 1
        else " So it is slower than full order" + (" once decoded." if steps >= 1 else ".")
    )
    return [
        f"At a mean final error of {percent(error)}, the model "
        + (
            f"does not beat {lost}." + bool(won) * f" It beats {won}."
            if lost
            else f"beats every baseline: {won}."
        ),
        f"Speed-up {times(steps)} for the steps alone, and {times(whole)} from the simulator's "
        f"start to every frame decoded.{slower}",
    ]


def _listed(items: list[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _about_the_baselines(settings: Mapping[str, Any]) -> list[str]:
    linear, interpolation = settings["linear"], settings["interpolation"]
    text = f"The linear decoder has r = {linear['latent_dim']} and {linear['samples']:,} samples"
    if linear["speedup"]:
        steps, whole = times(linear["speedup"]), times(linear["speedup_with_decoding"])
        text += f"; its speed-ups are {steps} and {whole}"
    return [
        f"{text}.",
        f"The interpolation is of degree {interpolation['degree']} at most, on a "
        f"{interpolation['scale']} scale. Both were chosen on the validation runs.",
    ]


def remarks(summary: Mapping[str, Any]) -> list[str]:
    stride, threads = round(summary["reduced_dt"] / summary["dt"]), summary["all_threads"]
    speed = f"Times are on one thread ({summary['backend']})."
    if stride > 1:
        equal = times(summary["speedup_at_equal_dt"])
        speed += f" The steps are {stride} dt long; at equal dt they give {equal}."
    if threads["threads"] > 1:
        speed += f" On {threads['threads']} threads they give {times(threads['speedup'])}."
    lines = [
        speed,
        f"Decoding one frame takes {duration(summary['seconds']['decoding_a_frame'])}.",
        *_about_the_baselines(summary["baseline_settings"]),
    ]
    if summary["substeps"] > 1:
        lines.append(
            f"The full-order solver needs up to {summary['substeps']} substeps in each dt."
        )
    if summary["replays_training_run"] and summary["training_steps"] < summary["steps"]:
        lines.append(
            f"A test run replays a training run for {summary['training_steps']} steps. "
            f"Only its last {summary['steps'] - summary['training_steps']} are new."
        )
    elif summary["replays_training_run"]:
        lines.append(
            "A test run replays a training run, so its error is no measure of generalisation."
        )
    return [*lines, *summary.get("findings", [])]


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )


def as_text(summary: Mapping[str, Any]) -> str:
    return "\n".join(
        [
            opening(summary),
            advice(summary),
            "",
            *summary["verdict"],
            "",
            aligned(error_table(summary)),
            "",
            *remarks(summary),
        ]
    )


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    factor, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{factor * seconds:.3g} {unit}"


def outcome(error: float | None) -> str:
    return "diverged" if error is None else percent(error)

"""A report's figures in sentences, for the page and the terminal."""

from collections.abc import Mapping
from typing import Any

from .formats import aligned, duration, label, outcome, percent, times
from .summary import BASELINES, MEASURES

# Within this of a baseline, the model only ties with it.
_CLEAR_WIN = 0.95
_USABLE_ERROR = 0.05
_MEANS = {
    "mean_inside": "mean inside the trained range",
    "mean_outside": "mean outside it",
    "mean": "mean",
}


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


def opening(summary: Mapping[str, Any]) -> str:
    """The result in one sentence, for someone who knows none of the terms."""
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
    lost, won = list[str](), list[str]()
    for key, (_, name) in BASELINES.items():
        beaten = mean[key] is None or error < _CLEAR_WIN * mean[key]
        (won if beaten else lost).append(f"{name} ({outcome(mean[key])})")
    standing = f"beats every baseline: {_listed(won, 'and')}."
    if lost:
        standing = f"does not beat {_listed(lost, 'or')}."
        standing += f" It beats {_listed(won, 'and')}." if won else ""
    steps, whole = summary["speedup"], summary["speedup_with_decoding"]
    speed = (
        f"Speed-up {times(steps)} for the steps alone, and {times(whole)} from the simulator's "
        "start to every frame decoded."
    )
    if whole < 1:
        speed += " So it is slower than full order" + (" once decoded." if steps >= 1 else ".")
    return [f"At a mean final error of {percent(error)}, the model {standing}", speed]


def _listed(items: list[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def error_table(summary: Mapping[str, Any]) -> list[list[str]]:
    rows = [
        ["test run", "final error", "error", *(name for name, _ in BASELINES.values()), "indicator"]
    ]
    for run in summary["test_runs"]:
        errors = (run["final_error"], run["error"], *run["baselines"].values())
        rows.append([label(run["parameters"]), *map(outcome, errors), f"{run['indicator']:.2f}"])
    for key, name in _MEANS.items():
        if key in summary:
            rows.append([name, *(outcome(summary[key][measure]) for measure in MEASURES), ""])
    return rows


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

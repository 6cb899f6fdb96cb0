"""What f7a87a2 and 9963fab wrote opens whole and gives its results, and their programs run."""

import inspect
import json
import shutil

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.cli.app import _app
from crom_fast.data import layout_of
from oracles import assert_close, final_error, rod, twisted_bar
from released import record_version_2 as version_2
from released.record import FILES, interface, results
from safetensors import safe_open


def test_models_and_problems_give_the_same_results():
    found, expected = results(), np.load(FILES / "results.npz")
    assert found.keys() == expected.keys()
    for name, values in found.items():
        assert np.abs(expected[name]).max() > 1e-6, f"{name} is only rounding"
        assert np.abs(values - expected[name]).max() < 1e-3 * np.abs(expected[name]).max(), name


def test_models_of_version_2_give_the_same_results():
    found, expected = version_2.results(), np.load(version_2.FILES / "results.npz")
    assert found.keys() == expected.keys()
    for name, values in found.items():
        largest = np.abs(expected[name]).max()
        assert largest > 1e-6, f"{name} is only rounding"
        # An estimate is good to a small factor, and its method may improve.
        allowed = largest + 1e-4 if name.endswith("estimate") else 1e-3 * largest
        assert np.abs(values - expected[name]).max() < allowed, name


@pytest.mark.parametrize("path", sorted(FILES.rglob("*.safetensors")), ids=lambda path: path.stem)
def test_a_model_opens_whole(path, tmp_path):
    """Saved again, it has the same checksum of its description and all its tensors."""
    cf.load(path).save(tmp_path / "again")
    with safe_open(path, "np") as old, safe_open(tmp_path / "again", "np") as new:
        assert new.metadata() == old.metadata()


def test_the_errors_are_where_they_were():
    from crom_fast.errors import CromError, FormatError

    with pytest.raises(FormatError) as caught:
        cf.load(__file__)
    assert isinstance(caught.value, CromError)


def test_the_oldest_model_follows_an_unseen_run():
    assert final_error(cf.load(FILES / "rod-version-1.safetensors"), rod(0.5).solve(60)) < 0.01


@pytest.mark.parametrize("stream", [False, True])
def test_snapshots_open_whole(stream):
    run = cf.Snapshots.read(FILES / "bar.h5", stream=stream)
    expected = twisted_bar(2e7, shape=(9, 4, 4)).solve(3)
    assert run.substeps == expected.substeps > 1
    np.testing.assert_equal((run.points, run.times), (expected.points, expected.times))
    assert_close(run.values, expected.values, 1e-4)


@pytest.mark.parametrize("stream", [False, True])
def test_snapshots_of_version_2_open_whole(stream):
    run = cf.Snapshots.read(version_2.FILES / "plate.h5", stream=stream)
    expected = version_2.plate_run(1.5)
    assert run.parameters == {"rate": 1.5}
    np.testing.assert_equal((run.points, run.times), (expected.points, expected.times))
    np.testing.assert_equal(np.asarray(run.values), expected.values)
    np.testing.assert_equal(layout_of(run).stored(), layout_of(expected).stored())


@pytest.mark.parametrize("path", sorted(FILES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_case_file_opens_and_gains_validation_runs(path):
    case = cf.load_case(path)
    assert case.validation_parameters
    assert not any(own in case.test_parameters for own in case.validation_parameters)


def paths_in(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    members = value.items() if isinstance(value, dict) else enumerate(value)
    return {path: None} | {
        k: v for key, own in members for k, v in paths_in(own, (*path, key)).items()
    }


def test_a_results_folder_is_reused_and_its_report_keeps_every_key(command):
    shutil.copytree(FILES / "pulses", "out")
    command("simulate", "out")
    with open("out/report.json") as file:
        new = paths_in(json.load(file))
    old = paths_in(json.loads((FILES / "pulses" / "report.json").read_text()))
    assert old.keys() <= new.keys()
    for path, value in old.items():
        if path and path[-1] in ("final_error", "error", "nearest_run", "samples", "width"):
            assert new[path] == pytest.approx(value, rel=0.01), path


# The clock no longer bounds a plain call, so that one seed gives one model.
NEW_DEFAULTS = {("reduce", "max_seconds")}


def keeps(name, old, new):
    """Whether a call that suited the argument `old` suits `new`: each is [name, kind, default]."""
    was_required = old[2] == repr(inspect.Parameter.empty)
    return old[:2] == new[:2] and (
        old[2] == new[2] or was_required or (name, old[0]) in NEW_DEFAULTS
    )


@pytest.mark.parametrize("folder", [FILES, version_2.FILES], ids=["f7a87a2", "9963fab"])
def test_every_argument_and_option_is_still_there(folder):
    old, new = json.loads((folder / "interface.json").read_text()), interface(_app)
    for name, arguments in old["calls"].items():
        present = new["calls"][name]
        for position, argument in enumerate(arguments):
            places = present if argument[1] == "KEYWORD_ONLY" else present[position : position + 1]
            assert any(keeps(name, argument, each) for each in places), (name, argument)
    for name, options in old["commands"].items():
        assert set(options) <= set(new["commands"][name]), name

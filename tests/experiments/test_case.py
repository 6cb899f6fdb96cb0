import crom_fast as cf
import meshio
import numpy as np
import pytest
from crom_fast.experiments.cases import built_in_names, case_file


@pytest.mark.parametrize("name", sorted(set(built_in_names()) - {"advection"}))
def test_no_test_run_is_trained_on(name):
    case = cf.load_case(name)
    shared = any(parameters in case.training_parameters for parameters in case.test_parameters)
    assert not shared or case.training_steps < case.steps


@pytest.mark.parametrize("name", built_in_names())
@pytest.mark.parametrize("listed", [True, False])
def test_validation_runs_are_neither_tested_nor_trained_on(name, listed):
    case = cf.load_case(name)
    assert case.settings.runs.validation
    case = case if listed else case.changed({"runs.validation": None})
    others = [case.setup.checked(p, "") for p in case.training_parameters + case.test_parameters]
    assert case.validation_parameters
    assert not any(case.setup.checked(p, "") in others for p in case.validation_parameters)


def test_a_test_run_cannot_validate():
    with pytest.raises(cf.CromError, match="both a validation run and a test run"):
        cf.load_case("burgers").changed({"runs.validation": [{"mu": 0.021}]})


def test_torsion_is_the_papers_size():
    case = cf.load_case("torsion")
    assert len(case.problem(mu=9000, lam=30000).points) >= 66608
    assert (len(case.training_parameters), len(case.test_parameters), case.steps) == (9, 4, 100)


def test_a_mesh_in_any_units_and_place_gives_the_same_problem(tmp_path):
    box, runs = cf.TetMesh.box((4, 21, 5), (0, 0, 0), (1, 5, 1.5)), []
    for scale, offset in ((1, 0), (1000, 7e5)):
        meshio.write(
            tmp_path / "a.vtu", meshio.Mesh(box.points * scale + offset, [("tetra", box.tets)])
        )
        problem = cf.load_case("torsion", mesh=tmp_path / "a.vtu").problem(mu=9000, lam=30000)
        assert np.ptp(problem.points[:, 0]) == pytest.approx(3.4)
        assert 0.3 < len(problem.held) / len(problem.points) <= 0.4
        runs.append(problem.solve(10).values)
    np.testing.assert_allclose(*runs, atol=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "latent_dim",
            "latent_dims",
            "training: unknown key 'latent_dims'. Did you mean 'latent_dim'?",
        ),
        ("[sampling]", "[samples]", "Did you mean 'sampling'?"),
        ("points =", "point =", "setup: unknown key 'point'. Did you mean 'points'?"),
        ("{ left = 0.498", "{ lfet = 0.498", "runs.test[0]"),
        ('kind = "heat"', 'kind = "heet"', "Did you mean 'heat'?"),
        ("count = 22", 'count = 22\nmethod = "qdiem"', "Did you mean 'qdeim'?"),
        ("dt = 2e-6", "dt = -1", "setup.dt: input should be greater than 0, but is -1"),
        ("dt = 2e-6", "dt = nan", "setup.dt"),
        ('name = "heat"', 'name = "../a"', "cannot name a folder"),
        ("steps = 100", "", "steps: this key is missing"),
        ("steps = 100", "steps = = 1", "not valid TOML"),
        ("format_version = 1", "format_version = 2", "format version 2"),
    ],
)
def test_a_fault_in_the_file_is_named(tmp_path, old, new, message):
    (tmp_path / "a.toml").write_text(case_file("heat").read_text().replace(old, new))
    with pytest.raises(cf.CromError) as caught:
        cf.load_case(tmp_path / "a.toml")
    assert message in str(caught.value)


def test_paths_are_relative_to_the_file_in_any_encoding(tmp_path):
    np.save(tmp_path / "é.npy", np.full((10, 14), 0.25))
    text = case_file("image").read_text().replace('# image = "picture.png"', 'image = "é.npy"')
    (tmp_path / "a.toml").write_text(text, "utf-16")
    case = cf.load_case(tmp_path / "a.toml")
    assert case.problem(**case.test_parameters[0]).grid.shape == (10, 14)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cf.load_case("torsoin"), "Did you mean 'torsion'"),
        (lambda: cf.load_case("heat", mesh="a.msh"), "takes no mesh"),
        (lambda: cf.load_case("torsion").problem(mu=1), "'lam' is missing"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(cf.CromError, match=message):
        call()


def test_a_name_may_have_accents_as_macos_writes_them():
    assert cf.load_case("heat").changed({"name": "e\u0301te\u0301"}).name == "e\u0301te\u0301"


@pytest.mark.parametrize("phase", [0, 1, 2, 3, 4, 5])
def test_a_few_periods_of_a_formed_street_give_its_frequency(phase):
    cross_flow = np.sin(2 * np.pi * 0.19 * np.arange(31) + phase)
    found = cf.load_case("karman").setup.shedding_frequency(cross_flow, 1.0)
    assert found == pytest.approx(0.19, rel=0.01)

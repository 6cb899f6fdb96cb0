"""FMUs under FMPy, against the package's own runs."""

import filecmp
import re
import shutil
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import crom_fast as cf
import equations
import fmpy
import numpy as np
import pytest
from crom_fast.errors import FileError, InputError
from exported import KINDS, STEPS, assert_close, case_of, outputs_of
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from solvers import driven_rod

both = pytest.mark.parametrize("fmi", [2, 3])


class Unit:
    """One instance, by the same calls for both versions."""

    def __init__(self, path, start=0.0, **values):
        self.description = fmpy.read_model_description(path)
        folder = path.with_name("a 100% ü #folder")
        folder = folder if folder.exists() else fmpy.extract(path, folder)
        self.fmu, self.time = fmpy.instantiate_fmu(str(folder), self.description), start
        self.is_new = self.description.fmiVersion == "3.0"
        self.numbers = {v.name: v.valueReference for v in self.description.modelVariables}
        self.begin(**values)

    def begin(self, **values):
        self.set(**values)
        if self.is_new:
            self.fmu.enterInitializationMode(startTime=self.time)
        else:
            self.fmu.setupExperiment(startTime=self.time)
            self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def set(self, **values):
        write = self.fmu.setFloat64 if self.is_new else self.fmu.setReal
        write([self.numbers[name] for name in values], list(values.values()))

    def __getitem__(self, name):
        read = self.fmu.getFloat64 if self.is_new else self.fmu.getReal
        return (self.fmu.getBoolean if name == "trusted" else read)([self.numbers[name]])[0]

    def step(self, duration):
        self.fmu.doStep(self.time, duration)
        self.time += duration

    def state(self, action, *arguments):
        return getattr(self.fmu, action.replace("State", "State" if self.is_new else "state"))(
            *arguments
        )


@pytest.fixture
def reactor(fmi, tmp_path):
    case_of("equation").model.export(tmp_path / "reactor.fmu", fmi=fmi)
    return tmp_path / "reactor.fmu"


@both
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_valid_and_gives_pythons_run(kind, fmi, tmp_path):
    case, path = case_of(kind), tmp_path / "2 twins.fmu"
    case.model.export(path, case.problem, fmi)
    assert validate_fmu(str(path)) == []
    description, expected = fmpy.read_model_description(path), case.run()
    ranges = {v.name: (float(v.min), float(v.max)) for v in description.modelVariables if v.min}
    assert case.problem or ranges == case.model.parameters | case.model.inputs
    dt = float(description.defaultExperiment.stepSize)
    found = fmpy.simulate_fmu(
        path, stop_time=STEPS * dt, output_interval=dt, start_values=case.values
    )
    assert_close(
        np.transpose([found[name] for name in found.dtype.names[1:-2]]), outputs_of(expected), kind
    )
    assert found["trusted"][-1] == expected.trusted
    if "results" in kind:
        assert (
            0.5 < found["error_estimate"][-1] / case.model.predict(case.values).error_estimate < 2
        )
    elif expected.error_estimate is not None:
        assert found["error_estimate"][-1] == pytest.approx(
            expected.error_estimate, 1e-4 if "start" in kind else 1e-5
        )


@both
def test_a_closed_loop_is_pythons(reactor):
    simulator = cf.Simulator(case_of("equation").model, parameters={"damkohler": 0.8})
    unit = Unit(reactor, start=7.0, damkohler=0.8)
    for step in range(60):
        for each, mean in ((simulator, simulator.outputs["mean"]), (unit, unit["mean"])):
            each.set(preheat=np.clip(3 * (510 - mean), -20, 20), damkohler=0.8 + step // 20 * 0.4)
        simulator.step()
        unit.step(simulator.dt)
        assert [unit["mean"], unit["error_estimate"]] == pytest.approx(
            [simulator.outputs["mean"], simulator.error_estimate], 1e-9
        )
        assert unit["trusted"] == simulator.trusted
        assert step < 10 or simulator.trusted == (step < 40)
    assert all(unknown.dependencies is not None for unknown in unit.description.outputs)


@both
def test_any_communication_step_keeps_an_inputs_integral(fmi, tmp_path):
    x = np.linspace(1, 2, 5)
    outputs = lambda u, p: {"sum": u[0], "direct": 2 * p.f}  # noqa: E731
    equation = cf.Equation(
        lambda u, p: p.f * x, 0 * x, dt=0.5, steps=20, inputs={"f": (0, 1)}, outputs=outputs
    )
    cf.reduce(equation).export(tmp_path / "sum.fmu", fmi=fmi)
    unit, rng, total = Unit(tmp_path / "sum.fmu"), np.random.default_rng(0), 0
    assert [v.name for v in unit.description.outputs[1].dependencies] == ["f"]
    for duration in [*rng.uniform(0, 0.2, 20), 1.7, 0.0, 0.5, 3.0]:
        unit.set(f=(value := rng.random()))
        unit.step(duration)
        assert [unit["sum"], unit["direct"]] == pytest.approx(
            [total := total + duration * value, 2 * value], 1e-6
        )


@both
def test_a_state_is_set_serialised_and_reset(reactor):
    def readings(unit):
        return [(unit.step(0.013), unit["mean"], unit["error_estimate"]) for _ in range(9)]

    unit, other = Unit(reactor, preheat=9), Unit(reactor, damkohler=1.4)
    first = readings(unit)
    state, time, later = unit.state("getFMUState"), unit.time, readings(unit)
    stored = unit.state("serializeFMUState", state)
    action = "deserializeFMUState" if unit.is_new else "deSerializeFMUState"
    for each, own in ((unit, state), (other, other.state(action, stored))):
        each.state("setFMUState", own)
        each.state("freeFMUState", own)
        each.time = time
        assert readings(each) == later
    for damaged in (stored[:-9], stored[:40] + b"x" + stored[41:]):
        with pytest.raises(FMICallException):
            other.state(action, damaged)
    unit.fmu.reset()
    unit.time = 0.0
    unit.begin(preheat=9)
    assert readings(unit) == first


@both
def test_instances_run_at_once(reactor):
    units = [Unit(reactor, preheat=float(n % 4)) for n in range(8)]
    with ThreadPoolExecutor(4) as pool:
        ends = list(
            pool.map(lambda unit: [unit.step(1.0) or unit["mean"] for _ in range(20)][-1], units)
        )
    assert ends[:4] == ends[4:] == sorted(set(ends))


@both
def test_a_fault_is_a_status_and_a_message(reactor, capfd):
    unit = Unit(reactor)
    faults = {
        "must be finite": lambda: unit.set(preheat=np.nan),
        "only a parameter or an input": lambda: unit.set(mean=1),
        "where the last one ended": lambda: unit.fmu.doStep(5, 1),
        "not negative": lambda: unit.fmu.doStep(0, -1),
        "not allowed": unit.fmu.exitInitializationMode,
        "diverged": lambda: (unit.set(preheat=-1e30), unit.step(1)),
    }
    for message, call in faults.items():
        with pytest.raises(FMICallException):
            call()
        assert message in "".join(capfd.readouterr())
    unit.fmu.freeInstance()
    stored = reactor.with_name("a 100% ü #folder") / "resources" / "model.bin"
    stored.write_bytes(stored.read_bytes()[:-8])
    with pytest.raises(Exception, match="instantiate"):
        Unit(reactor)
    assert "is damaged" in "".join(capfd.readouterr())


@both
@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("nm"), reason="it reads ELF")
def test_its_library_needs_only_libc_and_shows_only_fmi(reactor, tmp_path):
    (library,) = (tmp_path / fmpy.extract(reactor, tmp_path / "out")).glob("binaries/*/*")
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True).split()[
        2::3
    ]
    assert len(symbols) > 30
    assert all(name.startswith("fmi") for name in symbols)
    needed = re.findall(
        r"NEEDED.*\[(\w+)", subprocess.check_output(["readelf", "-d", library], text=True)
    )
    assert set(needed) <= {"libc", "libm", "libpthread", "ld"}


def test_the_same_model_gives_the_same_bytes(tmp_path):
    (model := case_of("solid").model).save(tmp_path / "model")
    for folder, each in (("a", model), ("b", cf.load(tmp_path / "model"))):
        each.export(tmp_path / folder / "beam.fmu")
    assert filecmp.cmp(tmp_path / "a/beam.fmu", tmp_path / "b/beam.fmu", shallow=False)


def test_an_export_that_fails_leaves_the_earlier_one(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    case_of("steady").model.export(path := tmp_path / "twin.fmu")
    before = path.read_bytes()
    monkeypatch.setattr(zipfile.ZipFile, "writestr", full)
    with pytest.raises(FileError, match="No space"):
        case_of("equation").model.export(path)
    with pytest.raises(InputError, match="windows"):
        case_of("equation").model.export(path, platforms=["widows"])
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [before]


def test_a_callback_is_refused_by_its_name(tmp_path):
    runs = [driven_rod(k, count=41) for k in (0.5, 1, 2)]
    model = cf.reduce(runs, decoder="linear")
    for problem in (None, runs[0].problem):
        with pytest.raises(InputError, match=r"fixed.*cf\.Equation"):
            model.export(tmp_path / "rod.fmu", problem)


@both
def test_odd_names_stay_text(fmi, tmp_path):
    names = ['T "top" <a&b>', "time", "100%, é"]
    outputs = lambda u, p: dict(zip(names, u[1:], strict=False))  # noqa: E731
    model = cf.reduce(cf.Equation(**equations.taut_string(9) | {"outputs": outputs}))
    model.export(path := tmp_path / "odd.fmu", fmi=fmi)
    assert validate_fmu(str(path)) == []
    assert [Unit(path)[name] for name in names] == pytest.approx(
        0.1 * np.sin(np.pi * np.arange(1, 4) / 8), 1e-2
    )

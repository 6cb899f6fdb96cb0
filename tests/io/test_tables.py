"""Tables of results and of parameters, as people save them."""

import warnings

import crom_fast as cf
import numpy as np
import openpyxl
import pytest
from crom_fast.io.parameter_table import read_parameters
from solver_files import POINTS, TIMES, assert_is_heat, heat

ROWS = [
    (time, *point, value)
    for time in TIMES
    for point, value in zip(POINTS, heat(POINTS, time), strict=True)
]
pytestmark = pytest.mark.filterwarnings("error")


def result(tmp_path, head, rows=ROWS, field="T"):
    (tmp_path / "run.csv").write_text("\n".join([head, *(",".join(map(str, row)) for row in rows)]))
    return cf.Snapshots.read(tmp_path / "run.csv", field)


@pytest.mark.parametrize(
    "head",
    [
        "t_s,x_m,y_m,T",
        "Physical Time(s),X (m),Y (m),T",
        "times,r,z,T",
        "flow-time,x,r,T",
        "time,lon,lat,T",
        "time,Position[X] (m),Position[Y] (m),T (K)",
        "time,x,y,T\ns,mm,mm,°C",
        "time,x,y,T\ns,m,m,1",
        "time,x,y,T\nmin,m,m",
        "Solver,mine\nCells,3\n\ntime,x,y,T",
    ],
)
def test_names_of_times_and_coordinates(tmp_path, head):
    assert_is_heat(result(tmp_path, head))


def test_dates_and_steps_as_times(tmp_path):
    dated = [(f"1970-01-01 00:00:{time:05.2f}", *rest) for time, *rest in ROWS]
    assert_is_heat(result(tmp_path, "time,x,y,T", dated))
    assert_is_heat(result(tmp_path, "step,x,y,T"))
    with pytest.raises(cf.CromError, match="Day and month"):
        result(tmp_path, "time,x,y,T", [("01/02/2024", *row[1:]) for row in ROWS])


def test_fields_that_look_like_something_else(tmp_path):
    assert_is_heat(result(tmp_path, "time,x,y,Z", field=None))
    assert_is_heat(result(tmp_path, "time,X,Y,Z", field="Z"))
    assert_is_heat(
        result(tmp_path, "Unnamed: 0,time,x,y,T", [(n, *r) for n, r in enumerate(ROWS)], None)
    )
    pairs = [(*row, -row[3]) for row in ROWS]
    for head in ("Velocity[i],Velocity[j]", "Velocity[i] (m/s),Velocity[j] (m/s)"):
        joined = result(tmp_path, f"time,x,y,{head}", pairs, "Velocity")
        np.testing.assert_array_equal(joined.values[..., 0], -joined.values[..., 1])
    assert_is_heat(result(tmp_path, "time,x,y,T @ a=1, b=2,T @ a=2, b=1", pairs, "T @ a=1, b=2"))


def test_rows_may_come_in_any_order(tmp_path):
    assert_is_heat(result(tmp_path, "time,x,y,T", np.random.default_rng(0).permutation(ROWS)))


def test_what_repeats_or_is_dropped_is_reported(tmp_path):
    with pytest.warns(UserWarning, match="16 of the 24 points .* repeat"):
        result(tmp_path, "clock,x,y,T")
    with pytest.warns(UserWarning, match="columns 'zone' .* left out"):
        assert_is_heat(result(tmp_path, "time,x,y,T,zone", [(*row, "air") for row in ROWS]))


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("run;Re\na;800\nb;2.500", {"Re": [800, 2500]}, "2.500 .* read as 2500"),
        ("run;Re\na;800\nb;2,500", {"Re": [800, 2500]}, "2,500 .* read as 2500"),
        ("run;Re\na;1.125\nb;2.375", {"Re": [1.125, 2.375]}, "read as 1.125"),
        ("run;Re\na;1.000\nb;1.000.000", {"Re": [1e3, 1e6]}, None),
        ("run,Re\na,800\nb,2.500", {"Re": [800, 2.5]}, None),
        ("run;wet\na;12,5 %\nb;40%", {"wet": [0.125, 0.4]}, "fraction"),
        ("run,gap,P\na,2 mm,0\nb,3.5mm,5 kW", {"gap": [2, 3.5], "P": [0, 5]}, None),
        ("run,T (in),T (out)\na,1,2\nb,3,4", {"T (in)": [1, 3], "T (out)": [2, 4]}, None),
        ("run,L,P\n,m,W\na,1,2\nb,3,4", {"L": [1, 3], "P": [2, 4]}, None),
        ("Study,fins\nRevision,4\nrun,h\na,1\nb,2", {"h": [1, 2]}, None),
        ("Unnamed: 0,index,run,h\n0,4,a,1\n1,9,b,2", {"h": [1, 2]}, "no parameters"),
        ("run,index\na,1.33\nb,1.5", {"index": [1.33, 1.5]}, None),
        ("run;day;h\na;01.02.2024;1\nb;03.02.2024;2", {"h": [1, 2]}, "'day'"),
        ("run;cost €\na;1\nb;2".encode("cp1252"), {"cost €": [1, 2]}, "not UTF-8"),
    ],
)
def test_parameters(tmp_path, text, expected, warning):
    (tmp_path / "p.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    with pytest.warns(UserWarning, match=warning) if warning else warnings.catch_warnings():
        rows = read_parameters(tmp_path / "p.csv", ["a", "b"])
    assert {name: [row[name] for row in rows] for name in rows[0]} == expected


@pytest.mark.parametrize(
    ("cells", "runs"),
    [
        (("9", "10"), ("09", "10")),
        (("0.5", "1"), ("0.50", "1.00")),
        (("\u00e9", "e"), ("e\u0301", "e")),
    ],
)
def test_names_that_a_program_has_changed(tmp_path, cells, runs):
    (tmp_path / "p.csv").write_text("run,h\n{1},2\n{0},1".format(*cells), "utf-8")
    assert read_parameters(tmp_path / "p.csv", runs) == [{"h": 1}, {"h": 2}]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for row in (["Fins"], [], ["run", "h [W]"], ["a", 1.125], ["b", 2000]):
        book.create_sheet("runs").append(row) if row == ["Fins"] else book["runs"].append(row)
    book.save(tmp_path / "p.xlsx")
    assert read_parameters(tmp_path / "p.xlsx", ["a", "b"]) == [{"h": 1.125}, {"h": 2000}]
    (tmp_path / "p.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(60))
    with pytest.raises(cf.CromError, match="Save it as CSV"):
        read_parameters(tmp_path / "p.xls", ["a", "b"])

import crom_fast as cf
import pytest
from crom_fast.io.parameter_table import read_parameters

RUNS = ["results/run_1/out.pvd", "results/run_02/out.pvd"]


@pytest.mark.parametrize(
    "text",
    [
        "run,nu,h\nrun_1,0.5,1200\nrun_02,1.25,3",
        "h;Folder;nu\n3;RUN_02;1,25\n1.200;Run_1;0,5\n",
        "Study of 2 May, 2026;;\n;;\nrun;nu [m2/s];h\n\nrun_1;0,5;1200\n;;\nrun_02;1,25;3\n;;",
        'nu,h,run\n"0,5",1200,results\\run_1\n"1,25",3,./results/run_02/\n',
        'run,nu,h\nrun_1/out,.5,"1,200"\nrun_02/out.pvd,125E-2,+3\n',
        "sep=|\ncase|nu|h\n1|0.5|1200\n2|1.25|3",
        "# run  nu    h\nrun_1  0.5   1200\nrun_02 1.25  3\n",
        "run,nu,h\n-,m2/s,K\nrun_1,0.5,1200\nrun_02,1.25,3",
        ",nu,h\nrun_1,0.5,1200\nrun_02,1.25,3",
        "x\tnu\th\t\nrun_1\t0,5\t1 200\t\nrun_02\t1,25\t3\t",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "p.csv").write_text(text, encoding, newline="\r\n")
    assert read_parameters(tmp_path / "p.csv", RUNS) == [
        {"nu": 0.5, "h": 1200},
        {"nu": 1.25, "h": 3},
    ]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (
            "run_1,1\nrun_3,2",
            r"no row for the runs 'results/run_02/out.pvd', and no run for the rows 'run_3'",
        ),
        ("run_1,1\nrun_02,2\nrun_1,3", "several rows for the runs 'results/run_1"),
        ("run_1,1\nrun_02,", "'nu' in line 3 is ''"),
        ("run_1,1\nrun_02,2 mm", "'nu' in line 3 is '2 mm'"),
        ("run_1,1\nrun_02,2\nrun_3,0,5", "line 4 has 3 cells"),
        ("run_1,1\nrun_02,nan", "finite"),
        ("run_1,1\nrun_02,2\n#REF!,3", "no run for the rows '#REF!'"),
        ("a,1\nb,2", "none of its columns 'run', 'nu' names the runs"),
    ],
)
def test_faults_are_named(tmp_path, rows, cause):
    (tmp_path / "p.csv").write_text("run,nu\n" + rows)
    with pytest.raises(cf.CromError, match=cause):
        read_parameters(tmp_path / "p.csv", RUNS)


def test_folders_may_be_named_after_a_parameter(tmp_path):
    (tmp_path / "p.csv").write_text("Re,h\n100,7\n250,8")
    found = read_parameters(tmp_path / "p.csv", ["runs/250", "runs/100"])
    assert found == [{"Re": 250, "h": 8}, {"Re": 100, "h": 7}]

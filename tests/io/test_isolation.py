"""A library that crashes or stalls takes only the reading process with it."""

import sys

import crom_fast as cf
import pytest
from crom_fast.io import isolation
from processes import python


def isolated(path, code):
    program = "from crom_fast.io import files, isolation\n"
    program += f"with files.reading({str(path)!r}, 'file'): {code}"
    return isolation.result(exec, program, {})


@pytest.mark.skipif(sys.platform != "linux", reason="the limits are Linux's")
@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import ctypes; ctypes.string_at(0)", "crashed on it"),
        ("isolation._SECONDS = 0.2; isolation.allow(0); sum(range(10**15))", "never finished"),
        ("bytearray(8 << 30)", "more memory"),
    ],
)
def test_a_fault_names_the_file_and_the_next_call_works(tmp_path, code, cause):
    (tmp_path / "a.vtu").write_text("?")
    with pytest.raises(cf.CromError, match=rf"a\.vtu.*{cause}"):
        isolated(tmp_path / "a.vtu", code)
    assert isolation.result(divmod, 7, 2) == (3, 1)


def test_a_reading_that_is_given_up_leaves_nothing_for_the_next():
    numbers = isolation.streamed(range, 100)
    assert next(numbers) == 0
    numbers.close()
    assert list(isolation.streamed(range, 2)) == [0, 1]


@pytest.mark.skipif(sys.platform == "win32", reason="no flock")
@pytest.mark.parametrize(("name", "locked"), [("a.h5", "a.h5"), ("a.xdmf", "a.xdmf.h5")])
def test_a_file_opens_where_it_cannot_be_locked(tmp_path, name, locked):
    import fcntl

    run = cf.Snapshots([0, 1], [[1, 2], [3, 4]], [0, 1])
    (run.save if name == locked else run.export)(tmp_path / name)
    with (tmp_path / locked).open() as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert cf.Snapshots.read(tmp_path / name).values.ravel().tolist() == [1, 2, 3, 4]


def test_a_python_that_prints_at_its_start(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('hello', end='', flush=True)")
    code = "import sys; sys.path.insert(0, sys.argv[1]); from crom_fast.io import isolation\n"
    assert python(code + "print(isolation.result(abs, -3))", tmp_path) == ["3"]

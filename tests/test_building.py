"""The build's choice for or against CUDA, with a stand-in for nvcc."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

NVCC = """#!/bin/sh
[ "$1" = --version ] && echo "Cuda compilation tools, release 12.4, V12.4.131" && exit 0
echo "error: unsupported GNU version" >&2
exit 1
"""


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
@pytest.mark.parametrize(("mode", "fails"), [("AUTO", False), ("ON", True)])
def test_an_nvcc_that_rejects_the_compiler(tmp_path, mode, fails):
    (tmp_path / "nvcc").write_text(NVCC)
    (tmp_path / "nvcc").chmod(0o755)
    script = Path(__file__).parents[1] / "csrc/cuda/cuda.cmake"
    options = "-DCMAKE_POLICY_DEFAULT_CMP0007=NEW", f"-DCROM_CUDA={mode}", "-P", script
    settings = os.environ | {"CUDACXX": str(tmp_path / "nvcc")}
    command = [sys.executable, "-m", "cmake", *options]
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert bool(done.returncode) == fails
    assert "unsupported GNU version" in done.stderr
    assert ("Building without CUDA" in done.stderr) != fails

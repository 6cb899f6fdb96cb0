"""Python programs in processes of their own, which can import the tests' helpers."""

import os
import subprocess
import sys
from pathlib import Path

import crom_fast as cf
from oracles import rod

FOLDERS = filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join(FOLDERS)}


def python(code, *arguments):
    """The words that it prints."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def peak_bytes(process="self"):
    """The most memory that a process has held so far."""
    status = Path(f"/proc/{process}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


class Fatal(cf.problems.Diffusion):
    """Kills the process that solves it, until the file `witness` exists."""

    def solve(self, steps, device="cpu"):
        if not self.witness.exists():
            self.witness.touch()
            os._exit(9)
        return super().solve(steps, device)


def fatal(witness):
    problem = rod(0.7)
    problem.__class__, problem.witness = Fatal, witness
    return problem

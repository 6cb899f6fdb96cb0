"""Training on other people's machines, with stand-ins for what this one lacks."""

import sys
from pathlib import Path

import crom_fast as cf
import pytest
import torch
from crom_fast.experiments import pipeline
from crom_fast.training.checkpoint import Checkpoint
from crom_fast.training.devices import training_device
from oracles import rod
from small_cases import small_case


def test_a_gpu_that_is_listed_but_does_not_work(monkeypatch):
    def ones(_, device):
        if device.type == "cuda":
            raise RuntimeError("CUDA error: no kernel image is available\nfor execution")
        return torch.eye(2)

    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "current_device", lambda: 0)
    monkeypatch.setattr(torch, "ones", ones)
    with pytest.warns(UserWarning, match=r"no kernel image is available\)\. So the CPU"):
        assert training_device(None) == torch.device("cpu")
    with pytest.raises(cf.CromError, match="no kernel image"):
        training_device("cuda")


def test_the_option_reaches_training(command, monkeypatch):
    rod().solve(5).save("run.h5")
    assert "the device 'cuda:99'" in command("train", "run.h5", "--device", "cuda:99", status=1)

    def train(*_, device, **__):
        raise cf.CromError(f"training on {device}")

    monkeypatch.setattr(pipeline, "train", train)
    case = small_case(command, "advection")
    assert "training on cpu" in command("run", case, status=1)
    monkeypatch.setattr("crom_fast.base.cuda.checked_device", str)
    monkeypatch.setattr("crom_fast.training.devices._tried", torch.device)
    monkeypatch.setattr(cf.problems.Advection, "solve", lambda *_: None)
    assert "training on cuda:1" in command("train", case, "--device", "cuda:1", status=1)


@pytest.mark.skipif(sys.platform != "linux", reason="it looks into /proc")
def test_a_checkpoint_is_not_left_mapped(tmp_path):
    """Windows could not replace it."""
    checkpoint = Checkpoint(tmp_path / "state.checkpoint", "same")
    checkpoint._write({"weights": torch.ones(5000)}, "time")
    saved = checkpoint.read()
    assert "state.checkpoint" not in Path("/proc/self/maps").read_text()
    assert saved.tensors["weights"].sum() == 5000

import argparse

import crom_fast as cf
import numpy as np
import pytest
import torch
from oracles import assert_close, relative
from test_authors import advection, burgers, read_field

LAYERS = ["dec0", "dec1", "dec2", "dec3", "dec4", "enc"]


def checkpoint(sine, flat):
    generator, sizes = torch.Generator().manual_seed(0), [2 + 3, 8, 8, 8, 8, 8, 2]

    def random(*shape):
        return torch.rand(shape, generator=generator, dtype=torch.float64) - 0.5

    state = {}
    for layer, inputs, outputs in zip(LAYERS, sizes, sizes[1:], strict=False):
        state[f"decoder.{layer}.weight"] = random(outputs, inputs) / (10 if sine else 1)
        state[f"decoder.{layer}.bias"] = random(outputs)
    for offset, name in enumerate(("min", "mean", "max", "std")):
        state[f"decoder.prepare.{name}_x_torch"] = offset + random(3)
    for name in ("mean", "std"):
        state[f"decoder.invStandardizeQ.{name}_q_torch"] = 1 + random(2)
    settings = {"lbllength": np.int64(2), "siren_dec": sine, "dec_omega_0": 12, "x": np.ones(2)}
    return {"state_dict": state, "hyper_parameters": settings if flat else {"config": settings}}


def decoded(state, sine, x, q):
    low, mean, high, spread = (
        state[f"decoder.prepare.{name}_x_torch"] for name in ("min", "mean", "max", "std")
    )
    x = 2 * (x - low) / (high - low) - 1 if sine else (x - mean) / spread
    z = torch.cat([q.expand(len(x), -1), x], 1)
    for layer in LAYERS:
        z = z @ state[f"decoder.{layer}.weight"].T + state[f"decoder.{layer}.bias"]
        z = z if layer == "enc" else torch.sin(12 * z) if sine else torch.nn.functional.elu(z)
    output = "decoder.invStandardizeQ"
    return (z * state[f"{output}.std_q_torch"] + state[f"{output}.mean_q_torch"]).numpy()


@pytest.mark.parametrize(("sine", "flat"), [(False, False), (True, False), (True, True)])
def test_the_field_is_the_decoder(tmp_path, sine, flat):
    content = checkpoint(sine, flat)
    torch.save(content, tmp_path / "a.ckpt")
    x, q = torch.linspace(0, 2, 60).double().reshape(20, 3), torch.tensor([0.3, -0.7]).double()
    found = cf.load(tmp_path / "a.ckpt").field(x, q)
    assert_close(found, decoded(content["state_dict"], sine, x, q), 1e-4)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_code_is_never_run(tmp_path):
    for extra, cause in ((argparse.Namespace(), "Namespace"), (Trap(tmp_path / "ran"), "open")):
        torch.save({**checkpoint(False, False), "extra": extra}, tmp_path / "a.ckpt")
        with pytest.raises(cf.CromError, match=f"{cause} that is not plain data"):
            cf.load(tmp_path / "a.ckpt")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("build", [advection, burgers])
def test_the_authors_checkpoints_simulate(reference_data, tmp_path, build):
    data = np.load(reference_data / "networks" / f"{build.__name__}.npz")
    cf.load(reference_data / "checkpoints" / f"{build.__name__}.ckpt").save(tmp_path / "model")
    model, q = cf.load(tmp_path / "model"), data["latents"][9]
    assert_close(model.field(data["points"], q), read_field(data)(data["points"], q), 1e-5)
    trajectory = cf.Simulator(model, build(data)).run(len(data["latents"]) - 1)
    assert relative(trajectory.decode(), data["final"]) < 5e-3

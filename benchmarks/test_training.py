"""A training iteration with the fused pass, against the same one through autograd."""

import numpy as np
import pytest
import torch
from crom_fast.training import fused
from crom_fast.training.data import TrainingData
from crom_fast.training.recipes import Plan, build_trainer
from oracles import relative, twisted_bar

pytestmark = pytest.mark.section("Kernels")


@pytest.mark.parametrize(("width", "activation"), [(40, "sine"), (60, "elu"), (128, "sine")])
def test_iteration(race, width, activation):
    data = TrainingData([twisted_bar().solve(20)])
    plan, chart = (
        Plan("fast", "fixed", "time", 3, width, 5, activation, 0),
        np.random.default_rng(0).normal(size=(21, 3)),
    )

    def plain(decoder, inputs, targets, weights, couplings):
        return (fused.forward(decoder.layers(), activation, inputs) - targets).square().sum(
            1
        ) @ weights

    def iterations(squared_error):
        trainer = build_trainer(plan, data, chart, torch.device("cpu"))

        def job():  # as many as there are between two refreshes of the optimizer's bases
            for batch in trainer.latents.batches(np.random.default_rng(0), 20, trainer.batch_size):
                trainer._step(squared_error(trainer.network, *batch), 0)

        batch = next(trainer.latents.batches(np.random.default_rng(0), 1, trainer.batch_size))
        (gradient,) = torch.autograd.grad(
            squared_error(trainer.network, *batch), trainer.network.middle
        )
        return job, gradient.numpy()

    ours, gradient = iterations(lambda decoder, *batch: decoder.squared_error(*batch))
    theirs, expected = iterations(plain)
    assert relative(gradient, expected) < 1e-4
    race.run(ours, {"PyTorch": theirs}, rounds=16).speedup(f"training, width {width}", 3)

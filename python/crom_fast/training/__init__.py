"""Fitting decoders. The modules that import PyTorch are loaded only to train a neural field."""

from .assessment import assessed_model, predictor_for
from .data import TrainingData
from .devices import usable_or_cpu
from .pod import Pod
from .train import DECODERS, LATENTS, RECIPES, iterations_per_second, train

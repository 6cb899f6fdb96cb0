"""Fitting decoders. The modules that import PyTorch are loaded only to train a neural field."""

from .pod import Pod
from .train import DECODERS, LATENTS, RECIPES, train

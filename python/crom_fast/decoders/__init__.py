"""Decoders g(x, q): the field at any points, for a latent vector."""

from .base import SPACE_DERIVATIVES, Decoder, FieldValues, RestrictedDecoder
from .encoder import Encoder
from .linear import LinearField
from .modal import ModalField
from .neural import ACTIVATIONS, NeuralField

STORED: dict[str, type[NeuralField | LinearField]] = {"neural": NeuralField, "linear": LinearField}
"""Those that a model file can hold, by their name there."""

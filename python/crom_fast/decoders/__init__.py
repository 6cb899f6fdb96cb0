"""Decoders g(x, q): the field at any points, for a latent vector."""

from .base import SPACE_DERIVATIVES, Decoder, FieldValues, RestrictedDecoder, decoder_table
from .encoder import Encoder
from .floating import FloatingField
from .linear import LinearField
from .modal import ModalField, basis_of, mixed_table
from .neural import ACTIVATIONS, NeuralField
from .radial import RadialField
from .radial_network import RadialNetwork
from .scaled import ScaledField
from .separable import SeparableField

Stored = NeuralField | LinearField | SeparableField | ScaledField | RadialField | FloatingField
STORED: dict[str, type[Stored]] = {
    "neural": NeuralField,
    "linear": LinearField,
    "separable": SeparableField,
    "scaled": ScaledField,
    "radial": RadialField,
    "floating": FloatingField,
}
"""Those that a model file can hold, by their name there."""

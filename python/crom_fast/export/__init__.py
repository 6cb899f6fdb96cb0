"""A model without Python: an FMU, or a folder with a C library."""

from ..data import EXPORTERS
from .export import export

EXPORTERS.append(export)

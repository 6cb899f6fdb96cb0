"""Plain NumPy code as sparse maps and elementwise functions, and those as native programs."""

from .array import Traced, lifted
from .derivatives import Values, linearised
from .program import Assembler, Basis, Coefficients
from .sums import ONE, Coefficient, Node, Sum, elementwise, nodes_of, product
from .trace import traced_call

"""What a problem is to the method: a sum of terms, each of which can be evaluated at a few rows."""

from .channel import Channel, StableFluids
from .dips import Dips
from .elastic import USE_A_FRAME, VISCOUS_MARGIN, Elastic, Tetrahedra
from .elastic_operators import elastic_operators
from .family import Family, setting_digest
from .form import (
    Form,
    Formulated,
    Traits,
    changed,
    form_for,
    located,
    proposed_runs,
    require_device,
)
from .full_order import full_order_solver
from .operators import Operators, Prescribed
from .restricted import Kernel, number_after
from .terms import (
    Callback,
    Linear,
    Restricted,
    RowFunction,
    Source,
    Stencil,
    Tabulated,
    Update,
)
from .traced import WEIGHTS, WIDE_RANGE, Field, Ranges, TracedForm, is_product
from .traced_solver import TracedSolver
from .traced_system import inverse_of
from .wrapping import wrapped_form

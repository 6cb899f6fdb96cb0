"""From a form, a decoder and samples to a reduced form, and the rules that sample a term."""

from .body import element_samples, is_implicit
from .closure import Closure, OutputClosure, TrueOutputs
from .collocation import collocated, stabilised
from .features import Features
from .floating import (
    GRIP_MOTION,
    floating_model,
    has_loose_parts,
    lowest_frequency,
    reach,
    reframed,
)
from .floating_modes import Size
from .flow import face_samples, shares_a_face_rule
from .galerkin import projects_operators
from .inference import Inference, LatentRun, Map, Structure
from .joint_modes import AffineSpace, JointModes
from .learned_rate import ROWS_PER_CENTRE, Doubts, LearnedRate, Settings, places_of
from .monitor import error_basis_of, monitored
from .project import FamilyOrigin, origin_of, project, require_enough_samples, usual_samples
from .pursuit import nonnegative_fit, sparse_weights
from .scheme import Scheme, stepping_itself
from .traced import Corrections, ProjectedForm
from .traced_modes import Decomposition, Spaces, blocks_of, early_and_even, variation

"""Equations on the coefficients of a decoder's modes, and the rules that sample them."""

from .body import ProjectedBody, element_samples, is_implicit, is_plain_solid
from .flow import ProjectedFlow, face_samples, is_plain_flow, setting

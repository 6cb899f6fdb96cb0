"""The paper's cases, their baselines, sweeps and reports. Nothing below depends on them."""

from .case import Case, load_case

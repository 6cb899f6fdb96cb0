"""The paper's experiments, and the pipeline that runs one."""

from .case import Case, built_in_names, load_case

__all__ = ["Case", "built_in_names", "load_case"]

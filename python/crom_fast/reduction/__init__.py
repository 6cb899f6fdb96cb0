"""Making runs, validating on some of them, and choosing settings."""

from .cluster import completed, solve_all, solved, with_problem
from .reduce import reduce

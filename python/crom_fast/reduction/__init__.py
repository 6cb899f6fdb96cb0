"""Making runs, here or on other processes."""

from .cluster import completed, solve_all, solved, with_problem

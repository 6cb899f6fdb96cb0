"""The built-in cases, and what a case file may say."""

from .definition import Definition, built_in_names, case_file

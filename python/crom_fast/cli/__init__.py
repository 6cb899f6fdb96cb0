"""The `crom-fast` command. Each of its commands is one file."""

from .app import main

import json
from typing import Annotated

import typer

from . import self_check


def command(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Verify each usable back end against the portable one.")
    ] = False,
) -> None:
    """Show the version, the threads, and what is built and what is usable."""
    facts = self_check.facts()
    differences = self_check.differences() if check else {}
    if as_json:
        typer.echo(json.dumps(facts | ({"check": differences} if check else {})))
    else:
        typer.echo(self_check.as_text(facts, differences))
    self_check.require_agreement(differences)

"""The options that settle how a solver's files are read."""

from typing import Annotated, Any

import typer

from ..base import InputError

Field = Annotated[str | None, typer.Option(help="The field's name, if there are several.")]
On = Annotated[str | None, typer.Option(help="points or cells, if the field is on both.")]
Part = Annotated[str | None, typer.Option(help="One block or run of a file, or all.")]
Axes = Annotated[str | None, typer.Option(help="What a bare array's axes are, such as x,t.")]
Times = Annotated[
    str | None, typer.Option(help="The frames' times, such as 0,0.1,0.5, or their interval.")
]


def numbers(option: str, text: str | None) -> Any:
    """One number, or a list of them."""
    if text is None:
        return None
    try:
        found = [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{option} must be numbers between commas, but is {text!r}.") from None
    return found if len(found) > 1 else found[0]

import contextlib
import os
import sys
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

_MESH = "A surface (OBJ, STL, PLY, OFF, glTF) or a tetrahedral mesh. By default, a cactus."
_PORT = "On 127.0.0.1. By default 8080, or the next that is free."


def command(
    mesh: Annotated[Path | None, typer.Argument(help=_MESH)] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help=_PORT)] = None,
    up: Annotated[str | None, typer.Option(help="Such as z or -y; y, or z for STL.")] = None,
    hold: Annotated[
        str | None, typer.Option(help="The side to hold, such as -x; the lowest.")
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Do not reuse a cached model.")] = False,
) -> None:
    """Push, carry and throw a shape with the mouse, in the browser."""
    from ..play import Session, Shape, Viewer, cached_toy

    shape = Shape.read(mesh, up, hold)
    viewer = Viewer(shape, port)

    def say(line: str) -> None:
        typer.echo(line)
        viewer.say(line)

    with contextlib.closing(viewer.server), contextlib.suppress(KeyboardInterrupt):
        _announce(viewer.server.address)
        viewer.begin(Session(cached_toy(shape, fresh, say)))
        typer.echo(f"play     {viewer.server.address}   Drag the body. Ctrl-C stops.")
        viewer.run()


def _announce(address: str) -> None:
    typer.echo(f"page     {address}")
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if has_screen and sys.stdout.isatty():
        webbrowser.open(address)

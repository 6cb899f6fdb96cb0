"""Progress bars on standard error."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Show = Callable[[float, str], None]
"""Takes the share that is done, and a note."""


@contextmanager
def progress_bar(title: str, visible: bool | None) -> Iterator[Show]:
    """By default, a bar shows only on a terminal."""
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    console = Console(stderr=True)
    bar = Progress(
        *Progress.get_default_columns(),
        TextColumn("{task.fields[note]}"),
        console=console,
        transient=visible is None,
        disable=not (console.is_terminal if visible is None else visible),
        refresh_per_second=2,
    )
    task = bar.add_task(title, total=1, note="")
    try:
        if not bar.disable:
            bar.start()
        yield lambda done, note: bar.update(task, completed=done, note=note)
    finally:
        if not bar.disable:
            bar.stop()

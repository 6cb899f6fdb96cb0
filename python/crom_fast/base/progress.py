"""Progress bars on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext


@contextmanager
def progress_bar(title: str, visible: bool | None) -> Iterator[Callable[[float, str], None]]:
    """Yields a function of the share done and a note. By default it shows only on a terminal."""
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
    with nullcontext() if bar.disable else bar:
        yield lambda done, note: bar.update(task, completed=done, note=note)

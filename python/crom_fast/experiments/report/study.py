"""What `compare` and `sweep` share: rows that are kept as they come, and one page at the end."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from ...io.writing import write_bytes
from ..measures import Row
from ..pipeline import Pipeline
from .formats import aligned
from .page import filled
from .section import Section


def write_study(
    pipeline: Pipeline,
    name: str,
    rows: Iterator[Row],
    describe: Callable[[Row], str],
    present: Callable[[list[Row]], Section],
) -> None:
    """Writes `name`.json after each row, so that an interruption keeps them, and `name`.html."""
    folder = pipeline.workspace.folder
    kept: list[Row] = []

    def save(**more: Any) -> None:
        record = {"case": pipeline.case.name, "rows": kept, **more}
        write_bytes(folder / f"{name}.json", json.dumps(record, indent=2).encode())

    for row in rows:
        kept.append(row)
        save()
        pipeline.say(describe(row))
    section = present(kept)
    save(**section.figures)
    page = filled(
        "page.html", name=pipeline.case.name, description=section.finding, sections=[section]
    )
    write_bytes(folder / f"{name}.html", page.encode())
    pipeline.say(f"\n{aligned(section.table)}\n\n{section.finding}".rstrip())
    pipeline.say(f"report   {folder / name}.html")

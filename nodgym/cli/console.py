"""Tables and progress in a terminal."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

Seed = Annotated[int, typer.Option(min=0, help="Decides every random number.")]

_SECONDS_BETWEEN_LINES = 10


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    """Cells are plain text. Into a file or a pipe, no line is wrapped."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console() if Console().is_terminal else Console(width=240)
    if title:
        console.print(Text(title, style="bold"), soft_wrap=True)
    console.print(table)
    console.print()


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total) that draws a bar, or a line now and then in a log."""
    from rich import progress as bars
    from rich.console import Console

    console, last_line = Console(stderr=True), -float("inf")
    columns = (*bars.Progress.get_default_columns(), bars.MofNCompleteColumn())
    with bars.Progress(*columns, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=None)

        def update(done: int, total: int) -> None:
            nonlocal last_line
            bar.update(task, completed=done, total=total)
            due = done == total or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES
            if due and not console.is_terminal:
                console.print(f"{label}: {done} of {total}", markup=False, highlight=False)
                last_line = time.monotonic()

        yield update

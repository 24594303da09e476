"""Shows on a terminal's standard error how far one long run has come."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ...problems.progress import reported_to
from .tables import console
from .terminal import printable

# A command that ends sooner than this shows no progress.
_SILENT_S = 1.0


@contextmanager
def stages_shown() -> Iterator[None]:
    """Show the stages that are reported within this block in one line, and erase it afterwards."""
    if not sys.stderr.isatty():
        yield
        return
    bar = Progress(
        BarColumn(bar_width=20),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    task = bar.add_task("Preparing", total=None)

    def show(stage: str, done: int, total: int) -> None:
        # `update` cannot go back to a total of None, with which the bar pulses.
        bar.tasks[0].total = total if total > 1 else None
        count = f", {done} of {total} trains" if total > 1 else ""
        bar.update(task, completed=done, description=printable(stage + count))

    timer = Timer(_SILENT_S, bar.start)
    timer.start()
    try:
        with reported_to(show):
            yield
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()

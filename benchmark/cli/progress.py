"""A suite's progress on standard error: a bar on a terminal, and lines elsewhere."""

import sys

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ..results.rows import Row
from ..suites.runner import Observer
from .tables import console
from .terminal import complain, counted, printable
from .views import MOST_ROWS_SHOWN, outcome, solver_label


class TerminalProgress(Observer):
    def __init__(self) -> None:
        self.started = False
        self._total = self._done = 0
        self._bar = Progress(
            BarColumn(bar_width=20),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=console(stderr=True),
            transient=True,
            refresh_per_second=2,
        )
        self._task = self._bar.add_task("")

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    def notice(self, text: str) -> None:
        complain(text)

    def planned(self, total: int, reused: int) -> None:
        self.started, self._total, self._done = True, total, reused
        complain(f"{counted(total, 'run')}: {reused:,} reused, {total - reused:,} to do.")
        if sys.stderr.isatty() and reused < total:
            self._bar.reset(self._task, total=total, completed=reused)
            self._bar.start()

    def finished(self, row: Row) -> None:
        self._done += 1
        text = printable(f"{row['problem']}, {solver_label(row)}: {outcome(row).plain}")
        if self._bar.live.is_started:
            room = max(self._bar.console.width - 45, 10)
            self._bar.update(self._task, completed=self._done, description=text[:room])
        elif self._total <= MOST_ROWS_SHOWN or self._done % (self._total // 50) == 0:
            complain(f"[{self._done}/{self._total}] {text}")

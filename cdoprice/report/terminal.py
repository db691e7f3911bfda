"""Print tables, warnings and progress in a terminal."""

import sys
import threading
from collections.abc import Iterable, Sequence
from typing import Any

from cdoprice.report.text import escape_controls

_QUIET_SECONDS = 0.5


def _console(**options: Any) -> Any:
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, **options)


def print_line(text: str = "") -> None:
    """Print a line of the result, wrapped between words to the terminal's width."""
    import shutil
    import textwrap

    width = shutil.get_terminal_size().columns
    indent = "    " if text.startswith("  ") else ""
    print(
        textwrap.fill(
            escape_controls(text), width, break_on_hyphens=False, subsequent_indent=indent
        )
    )


def warn(warnings: Iterable[str]) -> None:
    """Print each distinct warning once, on standard error."""
    for warning in dict.fromkeys(warnings):
        print(f"warning: {escape_controls(warning)}", file=sys.stderr)


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], widest_label: int = 28) -> None:
    """Print a table whose first column holds labels and whose others hold numbers.

    Columns that do not fit the terminal go in a further table, under the same labels.
    """
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table
    from rich.text import Text

    console = _console()
    cells = [[escape_controls(cell) for cell in row] for row in rows]
    widths = [
        max(map(cell_len, [*header.split("\n"), *(row[column] for row in cells)]))
        for column, header in enumerate(headers)
    ]
    widths[0] = min(widths[0], widest_label)
    groups: list[list[int]] = [[]]
    for column in range(1, len(headers)):
        if (
            groups[-1]
            and widths[0] + sum(widths[c] + 2 for c in [*groups[-1], column]) > console.width
        ):
            groups.append([])
        groups[-1].append(column)
    for group in groups:
        rich_table = Table(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1)
        )
        rich_table.add_column(Text(headers[0]), width=widths[0], overflow="fold")
        for column in group:
            rich_table.add_column(Text(headers[column]), justify="right", overflow="fold")
        for row in cells:
            rich_table.add_row(*(Text(row[column]) for column in (0, *group)))
        print()
        console.print(rich_table)


class Progress:
    """A bar on a terminal, which appears by itself if the work is slow.

    It pulses, with the time taken, until ``update`` says how much is done.
    """

    def __init__(self, label: str) -> None:
        self._label, self._lock = label, threading.Lock()
        self._bar: Any = None
        self._counts: dict[str, Any] = {"total": None}
        self._timer: threading.Timer | None = None
        if sys.stderr.isatty():
            self._timer = threading.Timer(_QUIET_SECONDS, self._show)
            self._timer.daemon = True
            self._timer.start()

    def _show(self) -> None:
        """Start drawing the progress bar."""
        from rich import progress

        columns = (
            "{task.description}",
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
        )
        with self._lock:
            if self._timer:
                console = _console(stderr=True, soft_wrap=True)
                self._bar = progress.Progress(
                    *columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()
                )
                self._bar.add_task(self._label, **self._counts)
                self._bar.start()

    def update(self, done: int, total: int) -> None:
        with self._lock:
            self._counts = {"completed": done, "total": total}
            if self._bar:
                self._bar.update(self._bar.task_ids[0], **self._counts)

    def close(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
            if self._bar:
                self._bar.stop()
            self._timer = self._bar = None

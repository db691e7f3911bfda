"""Tables, warnings and progress in a terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import Any

from cdoprice.report.text import visible

_WIDEST_LABEL = 28
_QUIET_SECONDS = 0.3


def _console(**options: Any) -> Any:
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False, **options)


def say(text: str = "") -> None:
    """A line of the result, wrapped at words."""
    import shutil
    import textwrap

    print(textwrap.fill(visible(text), shutil.get_terminal_size().columns, break_on_hyphens=False))


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"warning: {visible(warning)}", file=sys.stderr)


def table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Labels, then numbers. Columns that do not fit go in a further table."""
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table
    from rich.text import Text

    console = _console()
    cells = [[visible(cell) for cell in row] for row in rows]
    widths = [
        max(map(cell_len, [*header.split("\n"), *(row[at] for row in cells)]))
        for at, header in enumerate(headers)
    ]
    widths[0] = min(widths[0], _WIDEST_LABEL)
    groups: list[list[int]] = [[]]
    for at in range(1, len(headers)):
        if groups[-1] and widths[0] + sum(widths[c] + 2 for c in [*groups[-1], at]) > console.width:
            groups.append([])
        groups[-1].append(at)
    for group in groups:
        out = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
        out.add_column(Text(headers[0]), width=widths[0], overflow="fold")
        for at in group:
            out.add_column(Text(headers[at]), justify="right", overflow="fold")
        for row in cells:
            out.add_row(*(Text(row[at]) for at in (0, *group)))
        print()
        console.print(out)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    """A function of (done, total), on a terminal. The bar appears only if the work is slow."""
    if not sys.stderr.isatty():
        yield None
        return
    with ExitStack() as stack:
        bar, due = None, monotonic() + _QUIET_SECONDS

        def update(done: int, total: int) -> None:
            nonlocal bar, due
            late = monotonic() >= due
            if bar is None and not late:
                return
            if bar is None:
                from rich.progress import Progress

                # With no thread of its own, which forked workers could inherit in mid-write.
                bar = Progress(
                    console=_console(stderr=True, soft_wrap=True),
                    auto_refresh=False,
                    transient=True,
                    redirect_stdout=sys.stdout.isatty(),
                )
                stack.enter_context(bar).add_task(label)
            bar.update(bar.task_ids[0], completed=done, total=total, refresh=late)
            due = monotonic() + 0.1 if late else due

        yield update

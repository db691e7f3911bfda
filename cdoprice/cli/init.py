"""``cdoprice init``."""

import shlex
from pathlib import Path

import click

from cdoprice.cli import options
from cdoprice.report.saving import check_free, make_folder, save
from cdoprice.report.starter import starter_files
from cdoprice.report.terminal import say


@click.command("init")
@click.argument("folder", default=".", type=click.Path(file_okay=False, path_type=Path))
@options.force
def command(folder: Path, force: bool) -> None:
    """Write a commented deal.yaml and its two .dat files."""
    make_folder(folder)
    files = starter_files()
    for name in files:
        check_free(folder / name, force)
    for name, text in files.items():
        save(folder / name, text.encode(), force)
    say(f"Wrote {', '.join(str(folder / name) for name in files)}.")
    say(f"Next: cdoprice price {shlex.quote(str(folder / 'deal.yaml'))}")

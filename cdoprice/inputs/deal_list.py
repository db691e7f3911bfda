"""The deal files of a batch: named one by one, found in folders, or listed on standard input."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from cdoprice.errors import DealError
from cdoprice.inputs.files import STANDARD_INPUT, read_text

DEAL_SUFFIXES = (".yaml", ".yml", ".nsp")


def deal_files(paths: Sequence[str]) -> list[str]:
    """Return each file once, in the order given. Folders are searched in depth, by name."""
    files: dict[str, str] = {}
    for path in paths or [STANDARD_INPUT]:
        listed = [path]
        if path == STANDARD_INPUT:
            listed = [line.strip() for line in read_text(Path(path), []).split("\n")]
        for entry in filter(None, listed):
            for file in _in_folder(entry) if os.path.isdir(entry) else [entry]:
                files.setdefault(os.path.abspath(file), file)
    if not files:
        raise DealError(f"found no deal files; in folders they end in {', '.join(DEAL_SUFFIXES)}")
    return list(files.values())


def _in_folder(folder: str) -> Iterator[str]:
    """List the deal files in a folder."""
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(files):
            if name.lower().endswith(DEAL_SUFFIXES) and not name.startswith("."):
                yield os.path.join(parent, name)

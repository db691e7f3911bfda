"""Write files whole or not at all, and replace none unless the user forces it."""

import os
from pathlib import Path

from cdoprice.errors import DealError

_NOT_TEXT = (".xlsx", ".xlsm", ".xls", ".ods", ".html", ".htm", ".pdf", ".png", ".svg", ".parquet")


def check_suffix(path: Path, description: str) -> None:
    """Refuse to write text under a name, such as .xlsx, that promises another format."""
    if path.suffix.lower() in _NOT_TEXT:
        raise DealError(
            f"this command writes {description}, and not {path.suffix}", where=str(path)
        )


def check_free(path: Path, force: bool) -> None:
    """Refuse a path that cannot be written, or that exists when ``force`` is off.

    Commands call this before their work starts, so that none of it is wasted.
    """
    if path.is_dir():
        raise DealError("is a folder", where=str(path))
    if not force and os.path.lexists(path):
        raise DealError("already exists; choose another name, or add --force", where=str(path))
    if not path.parent.is_dir():
        raise DealError(f"there is no folder {path.parent}", where=str(path))


def save(path: Path, content: bytes, force: bool) -> None:
    """Write a temporary file and rename it, so that a failure leaves no partial file.

    A device or a pipe is written directly.
    """
    check_free(path, force)
    if path.exists() and not path.is_file():
        path.write_bytes(content)
        return
    target = path.resolve()
    draft = target.with_name(f".cdoprice-{os.getpid()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    except OSError as error:
        raise DealError(f"cannot be written: {error.strerror}", where=str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DealError(f"cannot be made: {error.strerror}", where=str(path)) from None

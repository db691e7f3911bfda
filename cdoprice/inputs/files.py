"""The one way in for every file: its bytes within the size limit, and its text however saved."""

import codecs
import re
import sys
from pathlib import Path

from cdoprice import limits
from cdoprice.errors import DealError

STANDARD_INPUT = "-"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u2009\u2212\uff05", "   -%", "\ufeff\u200b\u200e\u200f")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")


def file_and_sheet(path: Path) -> tuple[Path, str]:
    """Split a path such as ``book.xlsx#Names`` into the workbook and the sheet."""
    match = re.fullmatch(r"(.+\.(?:xls[xm]?|ods))#(.+)", str(path), re.IGNORECASE)
    return (Path(match[1]), match[2]) if match else (path, "")


def read_bytes(path: Path) -> bytes:
    """Return the bytes of a file or of standard input, unless they are over the size limit."""
    try:
        if str(path) == STANDARD_INPUT:
            data = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        else:
            with path.open("rb") as file:
                data = file.read(2**16)
                if len(data) == 2**16:
                    data += file.read(limits.FILE_BYTES + 1 - len(data))
    except FileNotFoundError:
        raise DealError("there is no such file", where=str(path)) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DealError(f"cannot be read: {str(cause).lower()}", where=str(path)) from None
    if len(data) >= limits.FILE_BYTES:
        cause = f"the file is too large: the limit is {limits.FILE_BYTES // 2**20} MB"
        raise DealError(cause, where=str(path))
    return data


def decode(data: bytes, source: str, warnings: list[str]) -> str:
    """Return the text with plain newlines, spaces and minus signs, and no Markdown fence."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 4 * data[:400].count(0) > len(data[:400]):
        encoding = "utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise DealError(f"the file is not valid {encoding} text", where=source) from None
        text = data.decode("cp1252", "replace")
        warnings.append(
            f"{source} is not UTF-8; it was read as Windows-1252, which affects only names"
        )
    if "\r" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    text = text.rstrip("\x1a\x00")
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise DealError(
            f"this is not a text file: it holds the control character {ord(control[0])}",
            where=f"{source}:{line}",
        )
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text


def read_text(path: Path, warnings: list[str]) -> str:
    return decode(read_bytes(path), str(path), warnings)

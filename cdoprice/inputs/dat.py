"""Read ``.dat`` files: numbers separated by white space, perhaps under a title."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.files import read_text
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.numbers import decimal_mark, is_number, parse_number
from cdoprice.terms.ranges import Range

_COMMENT = re.compile(r"(#(?![A-Z/0]+[!?]|N/A)|//).*")
_MISSING = re.compile(r"#?n/?a|null|none|#[a-z/0]+[!?]", re.IGNORECASE)
_ONE_COMMA = re.compile(r"[+-]?\d*,\d+([eEdD][+-]?\d+)?%?")
_COMMAS = "the commas here could be separators or decimal marks; use spaces and decimal points"


class Dat(NamedTuple):
    """The numbers and the title of a ``.dat`` file.

    ``rows`` holds each data line's number and its count of values.
    """

    values: Floats
    rows: list[tuple[int, int]]
    title: list[str]


def read_dat(path: Path, allowed: Range, warnings: list[str]) -> Dat:
    return parse_dat(read_text(path, warnings), str(path), allowed)


def parse_dat(text: str, source: str, allowed: Range) -> Dat:
    """Return the numbers in a ``.dat`` file's text, which must lie in the allowed range."""
    lines: list[tuple[int, list[str]]] = []
    title: list[str] = []
    count = 0
    for number, line in enumerate(re.finditer(r".*\n?", text), start=1):
        bare = _COMMENT.sub("", line[0]).replace(";", " ").replace('"', " ").replace(" %", "%")
        words = bare.split(maxsplit=limits.YAML_VALUES)
        if words and not lines and _is_title(words):
            title = words
        elif words:
            lines.append((number, words))
            count += len(words)
            limits.within(count, limits.YAML_VALUES, "values", where=source)
    if not lines:
        raise DealError("the file holds no numbers", where=source)
    decimal = "."
    if any("," in word for _, words in lines for word in words):
        decimal = _read_commas(lines, source)
    elif any(word.count(".") > 1 for _, words in lines for word in words):
        decimal = decimal_mark(word for _, words in lines for word in words)
    values = []
    for number, words in lines:
        for word in words:
            try:
                values.append(parse_number(word, decimal, allowed.per_unit))
            except ValueError as error:
                raise DealError(str(error), where=f"{source}:{number}") from None
            if fault := allowed.fault(values[-1]):
                raise DealError(fault, where=f"{source}:{number}")
    return Dat(np.array(values), [(number, len(words)) for number, words in lines], title)


def _is_title(words: list[str]) -> bool:
    """Words, not a mistyped or missing first value."""
    first = words[0].strip(",")
    if _MISSING.fullmatch(first):
        return False
    if first.isdigit():
        return len(words) > 1 and words[1].isalpha() and not is_number(words[1])
    if is_number(first):
        return False
    named = any(re.search(r"[^\W\d_]{2}|^[^\W\d]$|^\d+[yYmM],?$", word) for word in words)
    return named and not re.match(r"[+-]?\d*[.,]\d", first)


def _read_commas(lines: list[tuple[int, list[str]]], source: str) -> str:
    """Return the decimal mark. If the commas are separators, split ``lines`` at them in place."""
    every = [word for _, words in lines for word in words]
    if all(_ONE_COMMA.fullmatch(word) or not re.search("[.,]", word) for word in every):
        return decimal_mark(every)
    for at, (number, words) in enumerate(lines):
        for word in words:
            if re.search(r"(^|,)[+-]?\d+,\d", word):
                raise DealError(_COMMAS, where=f"{source}:{number}")
        lines[at] = number, " ".join(words).replace(",", " ").split()
    return "."

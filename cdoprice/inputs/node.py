"""A value of a deal, with the place that it came from, and its readings as each type."""

import datetime as dt
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError, suggestion
from cdoprice.inputs.files import file_and_sheet
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.dates import Maturity, is_date, parse_date, parse_maturity, parse_tenor
from cdoprice.terms.frames import check_aligned, is_frame, unlabelled
from cdoprice.terms.ranges import TRUTH, YEARS, Range, choice, plain

if TYPE_CHECKING:
    from cdoprice.inputs.tables.table import Log, Table


class Source(NamedTuple):
    """A file or other origin. Paths start from ``folder``.

    ``warnings`` and ``tables`` collect what is found as it is read.
    """

    name: str
    folder: Path
    warnings: list[str]
    tables: list["Table"]

    @property
    def log(self) -> "Log":
        from cdoprice.inputs.tables.table import Log

        return Log(self.warnings, self.tables)


class Pairs(list[tuple[str, "Node"]]):
    """A mapping's entries as written: in order, repeats and all."""


class Node:
    """``value`` is text, None, ``Pairs``, a list of nodes, or an object given from Python."""

    __slots__ = ("key", "line", "source", "value")

    def __init__(self, value: Any, source: Source, line: int = 0, key: str = "") -> None:
        self.value, self.source, self.line, self.key = value, source, line, key

    @classmethod
    def of(cls, value: Any, source: Source, depth: int = 0) -> "Node":
        """From Python's own mappings, lists and values. A key set to None is left out."""
        limits.within(depth, limits.YAML_DEPTH, "levels of nesting")
        if isinstance(value, Mapping):
            check_aligned(value)
        if isinstance(value := unlabelled(value), Mapping):
            given = ((str(k), v) for k, v in value.items() if v is not None)
            return cls(Pairs((k, cls.of(v, source, depth + 1)) for k, v in given), source)
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return cls([cls.of(item, source, depth + 1) for item in value], source)
        return cls(fspath(value) if isinstance(value, PathLike) else value, source)

    def like(self, value: Any) -> "Node":
        return Node(value, self.source, self.line, self.key)

    @property
    def where(self) -> str:
        return f"{self.source.name}:{self.line}" if self.line else self.source.name

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, Pairs)

    @property
    def is_list(self) -> bool:
        return type(self.value) is list

    def error(self, cause: str) -> DealError:
        return DealError(cause, self.key, self.where)

    def warn(self, warning: str) -> None:
        self.source.warnings.append(str(self.error(warning)))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Places here any error from the block. One from another file keeps its place too."""
        try:
            yield
        except DealError as error:
            if error.key.startswith(self.key) and error.where and error.key:
                raise
            raise self.error(str(error) if error.where else error.cause) from None

    def entries(self, example: str = "key: value") -> Iterator[tuple[str, "Node"]]:
        if not self.is_mapping:
            raise self.error(f"expected keys and values, as in '{example}'")
        for label, child in self.value:
            key = child.key or (f"{self.key}.{label}" if self.key else label)
            yield label, Node(child.value, child.source, child.line, key)

    def fields(self, known: Collection[str]) -> dict[str, "Node"]:
        """The entries by their proper names. An unknown or repeated key is an error."""
        found: dict[str, Node] = {}
        for label, child in self.entries():
            name = label if label in known else plain(label)
            if name not in known:
                joined = {key.replace("_", ""): key for key in known}
                name = joined.get(name.replace("_", ""), "")
            if not name:
                raise child.error(f"unknown key; {suggestion(plain(label), known)}")
            if name in found:
                raise child.error(f"repeated key; it is also at {found[name].where}")
            found[name] = child
        return found

    def items(self) -> list["Node"]:
        """A list's items. A single value is a list of one."""
        if not self.is_list:
            return [self]
        return [Node(item.value, item.source, item.line, self.key) for item in self.value]

    def words(self) -> list["Node"]:
        """A list's items, which may also be typed with no brackets, or with spaces between them."""
        only = self.value[0] if self.is_list and len(self.value) == 1 else self
        if not isinstance(only.value, str):
            return self.items()
        text = only.text().replace(" %", "%")
        if re.search(r"[\s;]", text):
            return [self.like(word) for word in re.split(r",?[\s;]+", text) if word]
        # 0,03 is one number; 1,2 and 0,3%,6% are lists.
        return [
            self.like(word)
            for word in ([text] if re.fullmatch(r"0,\d+", text) else text.split(","))
        ]

    def text(self) -> str:
        if self.value is None:
            raise self.error("has no value")
        if isinstance(self.value, list) or is_frame(self.value):
            raise self.error("expected a single value")
        return str(self.value).strip().strip("\u201c\u201d\u2018\u2019")

    def number(self, allowed: Range) -> float:
        try:
            number = allowed.parse(self.text())
        except DealError:
            raise
        except ValueError as error:
            raise self.error(str(error)) from None
        if fault := allowed.fault(number):
            raise self.error(fault)
        return number

    def numbers(self, allowed: Range) -> Floats:
        """A list of numbers. Plain, valid ones take a quick way."""
        try:
            return allowed.many([float(item.value) for item in self.value], self.key)
        except (AttributeError, TypeError, ValueError, OverflowError):
            return np.array([item.number(allowed) for item in self.items()])

    def choice(self, choices: Collection[str]) -> str:
        with self.blamed():
            return choice(self.text(), choices, self.key)

    def flag(self) -> bool:
        return TRUTH[self.choice(TRUTH)]

    def date(self) -> dt.date:
        if isinstance(self.value, dt.date):
            return self.value.date() if isinstance(self.value, dt.datetime) else self.value
        text = self.text()
        try:
            return parse_date(text)
        except ValueError as error:
            raise self.error(str(error)) from None

    def years(self, allowed: Range, start: dt.date | None = None) -> float:
        """A number of years, or a tenor such as 6M."""
        if not self.text()[-1:].isalpha():
            return self.number(allowed)
        years = parse_tenor(self.text(), start)
        if years is None:
            raise self.error(f"'{self.text()}' is not a number of years or a tenor such as 5Y")
        return self.like(years).number(allowed)

    def maturity(self, allowed: Range = YEARS) -> Maturity:
        """Years, a tenor or a date."""
        text = self.text()
        try:
            found = parse_maturity(text) if len(text) > 4 and not text.isdecimal() else None
        except ValueError as error:
            raise self.error(str(error)) from None
        if isinstance(found, dt.date):
            return found
        return self.date() if len(text) > 5 and is_date(text) else self.years(allowed)

    def table(self) -> Any:
        """A DataFrame, or a file that exists."""
        return self.value if is_frame(self.value) else self.path()

    def path(self) -> Path:
        """A file that exists, relative to the deal. A Windows path works anywhere."""
        text = self.text()
        try:
            for spelling in (text, text.replace("\\", "/")):
                path = self.source.folder / Path(spelling).expanduser()
                if file_and_sheet(path)[0].exists():
                    return path.absolute() if str(path) == "-" else path
        except (OSError, ValueError, RuntimeError):
            pass
        raise self.error(f"there is no file {self.source.folder / text}")

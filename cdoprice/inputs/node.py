"""A value of a deal, with the place that it came from, and its readings as each type."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError, suggestion
from cdoprice.inputs.files import file_and_sheet
from cdoprice.inputs.parsed_files import Parsed, ParsedFiles
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.dates import Maturity, checked_maturity, parse_date, parse_tenor
from cdoprice.terms.frames import check_aligned, is_frame, is_series, rows_of, unlabelled
from cdoprice.terms.ranges import TRUTH, YEARS, Range, choice, plain

if TYPE_CHECKING:
    from cdoprice.inputs.tables.table import Log, Table

_SHORT_LIST = 10


class Source(NamedTuple):
    """A file or other origin. Paths start from ``folder``.

    ``warnings`` and ``tables`` collect what is found as it is read. ``files`` is set while a
    deal is read on many dates.
    """

    name: str
    folder: Path
    warnings: list[str]
    tables: list["Table"]
    files: ParsedFiles | None = None

    @property
    def log(self) -> "Log":
        from cdoprice.inputs.tables.table import Log

        return Log(self.warnings, self.tables, self.files)

    def parse_once(self, key: Hashable, parse: Callable[[], Parsed]) -> Parsed:
        """Return what ``parse`` gives, which a history of many dates works out only once."""
        return self.files.parse_once(key, parse, self.warnings) if self.files else parse()


class Pairs(list[tuple[str, "Node"]]):
    """A mapping's entries as written: in order, repeats and all."""


class NumberList:
    """A list of finite numbers from Python. It makes a node for each only if it is iterated."""

    def __init__(self, array: Floats, source: Source) -> None:
        self.array, self._source = array, source

    def __len__(self) -> int:
        return len(self.array)

    def __iter__(self) -> Iterator["Node"]:
        return (Node.of(item, self._source) for item in self.array.tolist())


class Node:
    """A value with its source, line and key.

    ``value`` is text, None, ``Pairs``, a list of nodes, a ``NumberList``, or a Python object.
    """

    __slots__ = ("key", "line", "source", "value")

    def __init__(self, value: Any, source: Source, line: int = 0, key: str = "") -> None:
        self.value, self.source, self.line, self.key = value, source, line, key

    @classmethod
    def of(cls, value: Any, source: Source, depth: int = 0) -> "Node":
        """Build a tree from Python's mappings, lists and values. A key set to None is left out."""
        if type(value) in (float, int, str):
            return cls(value, source)
        limits.within(depth, limits.YAML_DEPTH, "levels of nesting")
        if type(value) is list and len(value) <= _SHORT_LIST:
            return cls([cls.of(item, source, depth + 1) for item in value], source)
        if type(value) is dict or isinstance(value := unlabelled(value), Mapping):
            check_aligned(value)
            pairs = Pairs()
            for key, child in value.items():
                by_name = dict(child.items()) if key == "defaulted" and is_series(child) else child
                if child is not None:
                    pairs.append((str(key), cls.of(by_name, source, depth + 1)))
            return cls(pairs, source)
        if (array := _finite_array(value)) is not None:
            return cls(NumberList(array, source), source)
        if isinstance(value, np.ndarray):
            return cls.of(value.tolist(), source, depth)
        if isinstance(value, Iterable) and not (isinstance(value, (str, bytes)) or is_frame(value)):
            return cls([cls.of(item, source, depth + 1) for item in value], source)
        return cls(fspath(value) if isinstance(value, PathLike) else value, source)

    def like(self, value: Any) -> "Node":
        """Return a node with another value, at the same place."""
        return Node(value, self.source, self.line, self.key)

    @property
    def where(self) -> str:
        return f"{self.source.name}:{self.line}" if self.line else self.source.name

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, Pairs)

    @property
    def is_list(self) -> bool:
        return type(self.value) in (list, NumberList)

    @property
    def children(self) -> list["Node"]:
        """The items that may be more than plain numbers: none, unless this is a list of nodes."""
        return self.value if type(self.value) is list else []

    @property
    def is_from_python(self) -> bool:
        """Whether the value came from a program, as opposed to a file or ``--set``."""
        return not self.source.name

    def error(self, cause: str) -> DealError:
        return DealError(cause, self.key, self.where)

    def warn(self, warning: str) -> None:
        self.source.warnings.append(str(self.error(warning)))

    def refuse_or_warn(self, cause: str) -> None:
        """Refuse a doubtful form in a file. Programs may rely on it, so they get a warning."""
        if not self.is_from_python:
            raise self.error(cause)
        self.warn(cause)

    def blamed(self) -> "_Blame":
        """Return a context that gives errors this node's place, besides any that they have."""
        return _Blame(self)

    def entries(self, example: str = "key: value") -> Iterator[tuple[str, "Node"]]:
        """Yield a mapping's labels and nodes. ``example`` is shown if this is not a mapping."""
        if not self.is_mapping:
            raise self.error(f"expected keys and values, as in '{example}'")
        for label, child in self.value:
            key = child.key or (f"{self.key}.{label}" if self.key else label)
            yield label, Node(child.value, child.source, child.line, key)

    def fields(self, known: Collection[str]) -> dict[str, "Node"]:
        """Return the entries by their proper names. An unknown or repeated key is an error."""
        nodes: dict[str, Node] = {}
        for label, child in self.entries():
            name = label if label in known else plain(label)
            if name not in known:
                joined = {key.replace("_", ""): key for key in known}
                name = joined.get(name.replace("_", ""), "")
            if not name:
                raise child.error(f"unknown key; {suggestion(plain(label), known)}")
            if name in nodes:
                raise child.error(f"repeated key; it is also at {nodes[name].where}")
            nodes[name] = child
        return nodes

    def items(self) -> list["Node"]:
        """Return a list's items. A single value is a list of one."""
        if not self.is_list:
            return [self]
        return [Node(item.value, item.source, item.line, self.key) for item in self.value]

    def rows(self) -> "Node":
        """Return a DataFrame as a list of mappings, and any other value as it is."""
        if not is_frame(self.value):
            return self
        return self.like(Node.of(rows_of(self.value), self.source).value)

    def words(self) -> list["Node"]:
        """Return a list's items, which may also be typed without brackets or commas."""
        only = self.children[0] if len(self.children) == 1 else self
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
        """Return the value as text, or raise if it is empty or is not a single value."""
        if self.value is None:
            raise self.error("has no value")
        if isinstance(self.value, (list, NumberList)) or is_frame(self.value):
            raise self.error("expected a single value")
        return str(self.value).strip().strip("\u201c\u201d\u2018\u2019")

    def number(self, allowed: Range) -> float:
        """Return the value as a number, or raise if it is outside the allowed range."""
        try:
            number = self.value if type(self.value) is float else allowed.parse(self.text())
        except DealError:
            raise
        except ValueError as error:
            raise self.error(str(error)) from None
        if fault := allowed.fault(number):
            raise self.error(fault)
        return number

    def numbers(self, allowed: Range) -> Floats:
        """Return a list of numbers as an array. A bad item is reported at its own line."""
        try:
            if isinstance(self.value, NumberList):
                return allowed.many(self.value.array, self.key)
            return allowed.many([float(item.value) for item in self.value], self.key)
        except (AttributeError, TypeError, ValueError, OverflowError):
            return np.array([item.number(allowed) for item in self.items()])

    def choice(self, choices: Collection[str]) -> str:
        with self.blamed():
            return choice(self.text(), choices, self.key)

    def flag(self) -> bool:
        """Return the value as true or false."""
        return (
            self.text() == "1"
            if self.text() in ("0", "1") and self.is_from_python
            else TRUTH[self.choice(TRUTH)]
        )

    def date(self) -> dt.date:
        """Return the value as a date, or raise if it is none or has two readings."""
        if isinstance(self.value, dt.date):
            return self.value.date() if isinstance(self.value, dt.datetime) else self.value
        text = self.text()
        try:
            return parse_date(text)
        except ValueError as error:
            raise self.error(str(error)) from None

    def years(self, allowed: Range, start: dt.date | None = None) -> float:
        """Return a number of years, which may be typed as a tenor such as 6M."""
        if not self.text()[-1:].isalpha():
            return self.number(allowed)
        years = parse_tenor(self.text(), start)
        if years is None:
            raise self.error(f"'{self.text()}' is not a number of years or a tenor such as 5Y")
        return self.like(years).number(allowed)

    def maturity(self, allowed: Range = YEARS) -> Maturity:
        """Return a number of years, a tenor such as 6M in years, or a date."""
        if type(self.value) in (float, int) and self.value <= allowed.high:
            return self.number(allowed)
        if isinstance(self.value, dt.date):
            return self.date()
        with self.blamed():
            return checked_maturity(self.text(), self.key, allowed)

    def table(self) -> Any:
        """Return the DataFrame, or the path of a file that exists."""
        return self.value if is_frame(self.value) else self.path()

    def path(self) -> Path:
        """Return the path of a file that exists, from the deal's folder. Backslashes work too."""
        text = self.text()
        try:
            for spelling in (text, text.replace("\\", "/")):
                path = self.source.folder / Path(spelling).expanduser()
                if file_and_sheet(path)[0].exists():
                    return path.absolute() if str(path) == "-" else path
        except (OSError, ValueError, RuntimeError):
            pass
        raise self.error(f"there is no file {self.source.folder / text}")


class _Blame:
    def __init__(self, node: Node) -> None:
        self._node = node

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        """Give an error from the block this value's key and line."""
        if not isinstance(error, DealError):
            return
        if not (error.where and error.key and error.key.startswith(self._node.key)):
            raise self._node.error(str(error) if error.where else error.cause) from None


def _finite_array(value: Any) -> Floats | None:
    """Return a long list or an array as an array, if it holds only finite numbers."""
    if type(value) is list and {*map(type, value)} <= {float, int}:
        value = np.array(value)
    is_numeric = type(value) is np.ndarray and value.dtype.kind in "fi" and value.ndim > 0
    return value if is_numeric and value.size and np.isfinite(value).all() else None

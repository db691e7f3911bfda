"""Per-name values: one number for all, a list, or a ``.dat`` file; and their term structures."""

import re
from math import isnan
from pathlib import Path

import numpy as np

from cdoprice import limits
from cdoprice.inputs.files import file_and_sheet
from cdoprice.inputs.node import Node, NumberList
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import counted
from cdoprice.terms.dates import parse_tenor
from cdoprice.terms.frames import is_frame
from cdoprice.terms.numbers import is_number
from cdoprice.terms.ranges import TENOR_YEARS, Range


class Counter:
    """Holds every list of a pool to one length, and remembers what set it."""

    def __init__(self) -> None:
        self.count: int | None = None
        self._reason = ""

    def meet(self, count: int, node: Node, what: str = "", reason: str = "") -> None:
        """Take ``count`` as the number of names, or refuse it if an earlier list differs."""
        limits.within(count, limits.NAMES, "names", node.key, node.where)
        if count == 0:
            raise node.error("the list is empty")
        if self.count is None:
            self.count, self._reason = count, reason or f"{what or node.key} has {count}"
        elif count != self.count:
            raise node.error(
                f"{what or 'the list'} has {counted(count, 'value')}, but {self._reason}"
            )


def per_name(node: Node, allowed: Range, names: Counter, gaps: bool = False) -> Floats:
    """Return ``[name]``, or no axes for one number. With ``gaps``, a null in a list is NaN."""
    if node.is_list:
        names.meet(len(node.value), node)
        if gaps and any(map(_is_gap, node.children)):
            return _row(node, len(node.value), allowed)
        if (values := node.numbers(allowed)).ndim > 1:
            raise node.error("has several values a name, so it needs tenors")
        return values
    if not is_file(node):
        return np.array(node.number(allowed))
    from cdoprice.inputs.dat import read_dat

    path = node.path()
    with node.blamed():
        dat = node.source.parse_once(
            (path, allowed), lambda: read_dat(path, allowed, node.source.warnings)
        )
    if len(dat.title) > 1 and all(_is_tenor(word) for word in dat.title):
        raise node.error(f"{node.text()} has a column for each tenor; list them in tenors")
    widths = {width for _, width in dat.rows}
    if names.count is None and len(dat.rows) > 1 and widths in ({2}, {3}):
        node.warn(f"every number in {node.text()} was read as one name's; set companies to be sure")
    names.meet(len(dat.values), node, node.text())
    return dat.values


def is_file(node: Node) -> bool:
    """Return whether the text is meant as a file's name, not a number, even a mistyped one."""
    if not isinstance(node.value, str) or is_number(node.text()):
        return is_frame(node.value)
    text = str(file_and_sheet(Path(node.text()))[0])
    if re.search(r"\.[^\W\d_]+$", text):
        return True
    try:
        return bool(text) and (node.source.folder / text).is_file()
    except (OSError, ValueError):
        return False


def _is_tenor(word: str) -> bool:
    return word[:1].isdigit() and word.rstrip(",")[-1:] in "yYmM"


def term_structure(
    node: Node, tenors: Node | None, allowed: Range, names: Counter
) -> tuple[Floats, Floats]:
    """Return the tenors, and the values as ``[name, tenor]`` or as one row for all names."""
    if node.is_mapping:
        entries = list(node.entries())
        limits.within(len(entries), limits.TENORS, "tenors", node.key, node.where)
        if not entries:
            raise node.error("expected tenors and values, such as {1Y: 80, 5Y: 120}")
        years = np.array([child.like(label).maturity(TENOR_YEARS) for label, child in entries])
        columns = [per_name(child, allowed, names, gaps=True) for _, child in entries]
        return years, np.stack(np.broadcast_arrays(*columns), axis=-1)
    assert tenors is not None
    years = np.array([item.maturity(TENOR_YEARS) for item in tenors.items()])
    is_array = isinstance(node.value, NumberList) and node.value.array.ndim == 2
    has_rows = is_array or any(item.is_list for item in node.children)
    if len(years) == 1 and not has_rows:
        return years, per_name(node, allowed, names)[..., None]
    if is_file(node):
        return years, _columns(node, years, allowed, names)
    if not has_rows:
        if not node.is_list:
            return years, np.full(len(years), node.number(allowed))
        return years, _row(node, len(years), allowed)
    names.meet(len(node.value), node)
    if is_array and node.value.array.shape[1] == len(years):
        return years, node.numbers(allowed)
    return years, np.array([_row(row, len(years), allowed) for row in node.items()])


def _is_gap(item: Node) -> bool:
    return item.value is None or (isinstance(item.value, float) and isnan(item.value))


def _row(node: Node, tenors: int, allowed: Range) -> Floats:
    """Return one value for each tenor, with NaN for a gap."""
    items = node.items()
    if len(items) != tenors:
        raise node.error(f"has {counted(len(items), 'value')}, but there are {tenors} tenors")
    return np.array([np.nan if _is_gap(item) else item.number(allowed) for item in items])


def _columns(node: Node, years: Floats, allowed: Range, names: Counter) -> Floats:
    """Return ``[name, tenor]`` from a ``.dat`` file with a column for each tenor."""
    from cdoprice.inputs.dat import read_dat

    path = node.path()
    with node.blamed():
        dat = node.source.parse_once(
            (path, allowed), lambda: read_dat(path, allowed, node.source.warnings)
        )
    titled = [parse_tenor(word.rstrip(",")) for word in dat.title]
    if len(titled) > 1 and None not in titled and titled != years.tolist():
        raise node.error(
            f"{node.text()} is headed {' '.join(dat.title)}, which differs from tenors"
        )
    for line, width in dat.rows:
        if width != len(years):
            raise node.error(
                f"{path}:{line}: has {counted(width, 'value')}, but there are {len(years)} tenors"
            )
    names.meet(len(dat.rows), node, node.text())
    return dat.values.reshape(-1, len(years))

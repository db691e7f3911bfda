"""``portfolio.ratings``: each rating's PD in one year, or its cumulative PDs by tenor."""

from collections.abc import Sequence
from itertools import pairwise
from math import log1p
from typing import NamedTuple

import numpy as np

from cdoprice import limits
from cdoprice.inputs.node import Node
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.labels import folded
from cdoprice.terms.numbers import has_unit, is_number
from cdoprice.terms.ranges import FRACTION, YEARS

_MONTHS_A_YEAR, _MONTHS_A_QUARTER = 12, 3


class Rating(NamedTuple):
    """A rating's cumulative PDs by years, in order. It ``is_bare`` if none has a unit."""

    label: str
    cumulative: dict[float, float]
    is_bare: bool
    node: Node

    def intensities(self, tenors: Sequence[float]) -> Floats:
        """Return the intensity up to each tenor. These include the rating's own, or it has one.

        The intensity is constant between the rating's own tenors, and after the last but one.
        """
        if max(self.cumulative.values()) >= 1:
            raise self.node.error("a PD must be below 100%; leave out loans that have defaulted")
        ends = np.array([0.0, *self.cumulative])
        hazards = np.array([0.0, *(-log1p(-pd) for pd in self.cumulative.values())])
        rates: Floats = np.diff(hazards) / np.diff(ends)
        return rates[ends[1:-1].searchsorted(tenors)]


def read_ratings(node: Node) -> dict[str, Rating]:
    """Return the ratings by their labels, without case or spaces."""
    ratings: dict[str, Rating] = {}
    for label, entry in node.entries("BB: 1.1%"):
        if (earlier := ratings.get(folded(label))) is not None:
            raise entry.error(f"repeated key; it is also at {earlier.node.where}")
        ratings[folded(label)] = _read_rating(label, entry)
    if not ratings:
        raise node.error("expected each rating's PD, as in {BB: 1.1%}")
    _warn_of_bare_months(list(ratings.values()))
    return ratings


def _warn_of_bare_months(ratings: Sequence[Rating]) -> None:
    """Warn once if tenors with no unit, which are years, look like counts of months."""
    for rating in ratings:
        entries = rating.node.entries() if rating.node.is_mapping else ()
        bare = [pd.like(tenor).years(YEARS) for tenor, pd in entries if is_number(tenor)]
        longest = max(bare, default=0)
        are_quarters = all(tenor % _MONTHS_A_QUARTER == 0 for tenor in bare)
        if longest >= _MONTHS_A_YEAR and (are_quarters or longest % _MONTHS_A_YEAR == 0):
            rating.node.warn(
                f"the tenor {longest:g} was read as years, but may be months; write every "
                f"rating's tenors with their unit, as in {longest:g}M or {longest:g}Y"
            )
            return


def _read_rating(label: str, node: Node) -> Rating:
    """Return one rating. Its cumulative PDs must not fall."""
    entries = [(1.0, node)]
    if node.is_mapping:
        entries = [(pd.like(tenor).years(YEARS), pd) for tenor, pd in node.entries()]
        entries.sort(key=lambda entry: entry[0])
    if not entries:
        raise node.error("expected cumulative PDs by tenor, as in {1Y: 1%, 3Y: 4%}")
    limits.within(len(entries), limits.TENORS, "tenors", node.key, node.where)
    cumulative = {years: pd.number(FRACTION) for years, pd in entries}
    for (earlier, earlier_pd), (later, later_pd) in pairwise(entries):
        if later == earlier:
            raise later_pd.error("the tenor appears twice")
        if cumulative[later] < cumulative[earlier]:
            cause = f"{later_pd.text()} is below the {earlier_pd.text()} of a shorter tenor"
            raise later_pd.error(f"{cause}; the PDs are cumulative, so they cannot fall")
    return Rating(label, cumulative, not any(has_unit(pd.text()) for _, pd in entries), node)

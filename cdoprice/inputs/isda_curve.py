"""The XML file of interest rates that is published each day for ISDA's standard CDS model."""

from datetime import date
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

from cdoprice.errors import DealError
from cdoprice.inputs.files import file_and_sheet, read_bytes, read_text
from cdoprice.inputs.tables.curve import Pillars
from cdoprice.terms.curve import DAY_COUNTS, pillar_time
from cdoprice.terms.dates import checked_date, parse_tenor
from cdoprice.terms.deal import SYNONYMS
from cdoprice.terms.ranges import RATE, choice

_INSTRUMENTS = {"deposits": "deposit", "swaps": "swap", "ois": "overnight swap"}
_DAY_COUNTS = {count: count for count in DAY_COUNTS} | SYNONYMS["day_count"]


def is_isda_curve(path: Path) -> bool:
    head = read_bytes(file_and_sheet(path)[0])[:4000]
    return b"<interestRateCurve" in head.replace(b"\0", b"")


def read_isda_curve(
    path: Path, day: date | None, warnings: list[str]
) -> tuple[Pillars, dict[str, Any]]:
    """Return the file's par rates, and the conventions that it states for them."""
    text = read_text(path, warnings)
    # Entities are declared in a DOCTYPE. They could read other files, or expand without bound.
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise DealError("a DOCTYPE or an entity is not read; ISDA's file has none", where=str(path))
    try:
        root = fromstring(text.lstrip())
    except ParseError as error:
        raise DealError(f"not valid XML: {error}", where=f"{path}:{error.position[0]}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if len(curves := list(root.iter("interestRateCurve"))) != 1:
        raise DealError(f"holds {len(curves)} curves; expected one", where=str(path))
    try:
        dated = curves[0].findtext("effectiveasof")
        if day and dated and checked_date(dated, "effectiveasof") != day:
            warnings.append(f"{path} is dated {dated}, but the valuation_date is {day}")
        return _pillars(curves[0], str(path), day), _conventions(curves[0])
    except DealError as error:
        raise DealError(str(error), where=str(path)) from None


def _pillars(curve: Element, source: str, day: date | None) -> Pillars:
    """Return the tenor, par rate and instrument of each point of the curve."""
    pillars = Pillars("swap_rates", [], [], [], [], [])
    for section in curve:
        for point in section.iter("curvepoint"):
            if section.tag not in _INSTRUMENTS:
                raise DealError(f"the rates under <{section.tag}> are not deposits, swaps or ois")
            tenor = point.findtext("tenor", "").strip()
            if parse_tenor(tenor) is None:
                raise DealError(f"'{tenor}' is not a tenor such as 5Y", "tenor")
            pillars.times.append(pillar_time(tenor, day))
            pillars.values.append(RATE.one(point.findtext("parrate", ""), f"parrate at {tenor}"))
            pillars.labels.append(tenor)
            pillars.places.append(source)
            pillars.instruments.append(_INSTRUMENTS[section.tag])
    return pillars


def _conventions(curve: Element) -> dict[str, Any]:
    """Return the day counts and the fixed leg's frequency, where the file states them."""
    conventions: dict[str, Any] = {}
    for key, path in (
        ("fixed_day_count", "*/fixeddaycountconvention"),
        ("deposit_day_count", "deposits/daycountconvention"),
    ):
        if text := curve.findtext(path):
            conventions[key] = _DAY_COUNTS[choice(text.strip(), _DAY_COUNTS, key)]
    if text := curve.findtext("*/fixedpaymentfrequency"):
        if not (years := parse_tenor(text)):
            raise DealError(f"'{text}' is not a period such as 6M", "fixedpaymentfrequency")
        conventions["fixed_frequency"] = 1 / years
    return conventions

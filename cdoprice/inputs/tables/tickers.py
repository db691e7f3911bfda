"""Parse Bloomberg's names for CDS curves, such as ``ACME CDS USD SR 5Y D14 Corp``."""

import re
from typing import NamedTuple

_TICKER = re.compile(r".+? CDS ([A-Z]{3}) (SR|SUB|SLA)( \d{1,2}[YM])?\b", re.IGNORECASE)


class Ticker(NamedTuple):
    """The parts of a Bloomberg CDS ticker.

    ``curve`` is the ticker without its ``tenor``, which may be empty.
    """

    curve: str
    currency: str
    seniority: str
    tenor: str


def parse_ticker(text: str) -> Ticker | None:
    """Return the parts of a Bloomberg CDS ticker, or None if the text is not one."""
    if not (parts := _TICKER.match(text[:200])):
        return None
    curve = text[: parts.end(2)] + text[parts.end() :]
    return Ticker(curve, parts[1].upper(), parts[2].lower(), (parts[3] or "").strip())

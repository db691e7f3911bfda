"""Formats that hold market data or trades, but that are not tables and are not read."""

import re

from cdoprice.errors import DealError

_HEAD_CHARACTERS = 20_000
_ORE_QUOTE = re.compile(
    r"(?m)^[\d/.-]{8,10}[,; \t]+"
    r"(CDS|CDS_INDEX|RECOVERY_RATE|HAZARD_RATE|INDEX_CDS_TRANCHE|ZERO|DISCOUNT|IR_SWAP|MM|FX)"
    r"/[A-Z_]+/"
)
_ADVICE = "export a table with a header and one row for each name, quote or trade"


def refuse_other_formats(text: str, source: str) -> None:
    """Raise an error that names the format, if the text is in one that is known and not read."""
    head = text[:_HEAD_CHARACTERS].lstrip()
    if _ORE_QUOTE.search(head):
        name = "ORE's market data format"
    elif not re.match(r"<[?!]|<[\w:]+[^>]*>\s*<", head):
        return
    elif "fpml" in head.lower():
        name = "FpML"
    elif re.search(r"<Portfolio>\s*<Trade\b", head):
        name = "ORE's portfolio XML"
    elif "<interestRateCurve" in head:
        raise DealError("this is ISDA's rate curve XML; give it as the deal's rate", where=source)
    else:
        name = "XML or HTML"
    raise DealError(f"this file is in {name}, which is not read; {_ADVICE}", where=source)

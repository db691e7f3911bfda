"""Make users' text safe to show, so that neither a terminal nor a spreadsheet acts on it."""

import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def escape_controls(text: str) -> str:
    """Return the text with its control characters spelled out as escapes."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def escape_formula(text: str) -> str:
    """Return the text with an apostrophe in front if a spreadsheet would run it as a formula."""
    text = escape_controls(text)
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def years_text(years: float) -> str:
    """Return a number of years with its unit, as in ``1 year`` or ``2.5 years``."""
    return f"{years:.6g} year{'s' * (years != 1)}"

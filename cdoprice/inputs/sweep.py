"""Read ``--sweep KEY=START:STOP:STEP`` and ``--sweep KEY=A,B,C``."""

from math import floor, isfinite, log10

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.terms.dates import parse_tenor
from cdoprice.terms.numbers import has_unit, parse_number


def parse_sweep(text: str) -> tuple[str, list[float]]:
    """Return the key and its values, which include the stop."""
    key, _, spec = (part.strip() for part in text.partition("="))
    per_unit = 1e4 if key.lower().endswith("bp") else 1.0
    words = spec.split(":" if ":" in spec else ",")
    try:
        numbers = [parse_tenor(word) or parse_number(word, per_unit=per_unit) for word in words]
    except ValueError:
        numbers = []
    if not (key and numbers and all(map(isfinite, numbers))) or (":" in spec and len(words) != 3):
        raise DealError(f"expected KEY=START:STOP:STEP or KEY=A,B,C, not '{text}'", "--sweep")
    if ":" not in spec:
        return key, numbers
    start, stop, step = numbers
    if has_unit(words[1]) and not has_unit(words[2]) and abs(step) > abs(stop - start):
        raise DealError("give the step the same unit as the stop", "--sweep")
    if step == 0 or (stop - start) / step < 0:
        raise DealError(f"steps of {step:g} do not lead from {start:g} to {stop:g}", "--sweep")
    limits.within((stop - start) / step + 1, limits.SWEEP_POINTS, "points", "--sweep")
    count = floor((stop - start) / step + 1e-9) + 1
    digits = 12 - floor(log10(abs(step)))
    return key, [round(start + at * step, digits) + 0.0 for at in range(count)]

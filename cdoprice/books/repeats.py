"""Leave out the warnings of a moved market that its base market has already given."""

from collections.abc import Iterable

from cdoprice.notices import Notice

_MUCH_LARGER = 2.0


def new_warnings(warnings: Iterable[str], already_given: Iterable[str]) -> list[str]:
    """Return the warnings that are about something new, or about a fault of over twice the size."""
    given = list(already_given)
    return [text for text in warnings if not any(_repeats(text, earlier) for earlier in given)]


def _repeats(warning: str, earlier: str) -> bool:
    if isinstance(warning, Notice) and isinstance(earlier, Notice) and warning.subject:
        return warning.subject == earlier.subject and warning.size <= _MUCH_LARGER * earlier.size
    # A valuation's warning names its subject before a colon, and gives its figures after it.
    return warning.partition(": ")[0] == earlier.partition(": ")[0]

"""Keep the files of a deal in parsed form while it is read on many dates."""

from collections.abc import Callable, Hashable
from datetime import date
from typing import Any, TypeVar, cast

from cdoprice.errors import DealError

Parsed = TypeVar("Parsed")


class ParsedFiles:
    """The files that one history has parsed. ``dates`` are those that its tables stack.

    A file may change on disk at any time, so this must not outlive the history.
    """

    def __init__(self) -> None:
        self.dates: set[date] = set()
        self._outcomes: dict[Hashable, tuple[Any, list[str]]] = {}

    def parse_once(self, key: Hashable, parse: Callable[[], Parsed], warnings: list[str]) -> Parsed:
        """Return what ``parse`` gave the first time, and repeat its warnings or its error."""
        if key in self._outcomes:
            outcome, first_warnings = self._outcomes[key]
            warnings.extend(first_warnings)
        else:
            earlier = len(warnings)
            try:
                outcome = parse()
            except DealError as error:
                outcome = error
            self._outcomes[key] = outcome, warnings[earlier:]
        if isinstance(outcome, DealError):
            raise outcome.with_traceback(None)
        return cast(Parsed, outcome)

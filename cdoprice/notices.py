"""Warnings that code must tell apart. Users see every warning as plain text."""

from collections.abc import Iterable
from enum import Enum, auto

_MUCH_LARGER = 2.0


class NoticeKind(Enum):
    OTHER = auto()
    NO_COPULA = auto()
    MISSING_QUOTE = auto()
    UNUSED_INDEX_QUOTES = auto()
    FAR_INDEX_BASIS = auto()
    QUOTE_FIXED_BY_OTHERS = auto()
    ARBITRAGE = auto()
    TOLERANCE_MISSED = auto()
    OUTSIDE_METHOD_RANGE = auto()


class Notice(str):
    """A warning's text, with its ``kind``, so that no code has to look for words in it.

    Warnings with the same ``subject`` are about the same fault, and ``size`` says how large it is.
    ``advice`` is the end of the text, for a caller to leave out where it does not apply.
    """

    kind: NoticeKind
    subject: str
    size: float
    advice: str

    def __new__(
        cls,
        text: str,
        kind: NoticeKind = NoticeKind.OTHER,
        *,
        subject: str = "",
        size: float = 0.0,
        advice: str = "",
    ) -> "Notice":
        notice = super().__new__(cls, text + advice)
        notice.kind, notice.subject, notice.size, notice.advice = kind, subject, size, advice
        return notice

    def with_prefix(self, prefix: str) -> "Notice":
        """Return the same warning after a prefix, such as its file and line."""
        text, subject = prefix + self.without_advice(), self.subject and prefix + self.subject
        return Notice(text, self.kind, subject=subject, size=self.size, advice=self.advice)

    def without_advice(self) -> "Notice":
        return Notice(
            self.removesuffix(self.advice), self.kind, subject=self.subject, size=self.size
        )


def as_notice(warning: str) -> Notice:
    """Return the warning as a notice. Plain text is of the kind ``OTHER``."""
    return warning if isinstance(warning, Notice) else Notice(warning)


def of_kind(warnings: Iterable[str], kind: NoticeKind) -> list[Notice]:
    return [notice for notice in map(as_notice, warnings) if notice.kind is kind]


def distinct(warnings: Iterable[str]) -> tuple[str, ...]:
    """Return each warning once, in order. Of those with one subject, the largest is kept."""
    kept: dict[str, Notice] = {}
    for notice in map(as_notice, warnings):
        subject = notice.subject or notice
        if subject not in kept or notice.size > kept[subject].size:
            kept[subject] = notice
    return tuple(str(notice) for notice in kept.values())


def new_warnings(warnings: Iterable[str], already_given: Iterable[str]) -> list[str]:
    """Return the warnings that are about something new, or about a fault of over twice the size."""
    earlier_warnings = list(already_given)
    return [
        text
        for text in warnings
        if not any(_repeats(text, earlier) for earlier in earlier_warnings)
    ]


def listed(texts: Iterable[object], most: int = 5) -> str:
    """Return the first few texts, for a message, with a count of the others."""
    items = [str(text) for text in texts]
    first_few = ", ".join(items[:most])
    return f"{first_few} and {len(items) - most:,} more" if len(items) > most else first_few


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _repeats(warning: str, earlier: str) -> bool:
    """Return whether two warnings are about one fault, though their figures may differ."""
    new, old = as_notice(warning), as_notice(earlier)
    if new.kind is NoticeKind.OTHER:
        return new == old
    return (new.kind, new.subject) == (
        old.kind,
        old.subject,
    ) and new.size <= _MUCH_LARGER * old.size

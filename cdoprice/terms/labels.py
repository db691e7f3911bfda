"""Labels that people spell in several ways, such as those of sectors and borrowers."""

from collections.abc import Iterable, Sequence


def folded(label: str) -> str:
    """Return the label without its case and its spaces."""
    return "".join(label.casefold().split())


def first_spellings(labels: Iterable[str]) -> dict[str, str]:
    """Map each label to the first one that differs from it only in case or spaces."""
    firsts: dict[str, str] = {}
    return {label: firsts.setdefault(folded(label), label) for label in dict.fromkeys(labels)}


def first_places(labels: Sequence[str]) -> list[int]:
    """Return the position at which each distinct label first appears."""
    backwards = zip(reversed(labels), reversed(range(len(labels))), strict=True)
    return sorted(dict(backwards).values())

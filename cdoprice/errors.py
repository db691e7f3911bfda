"""The errors that users see."""

from collections.abc import Iterable, Mapping


class CdoPriceError(Exception):
    """The base class of every error that cdoprice raises on purpose.

    See Also
    --------
    DealError : The input is bad.
    PricingError : The input is sound, but the job cannot be done.
    """


class DealError(CdoPriceError, ValueError):
    """Bad input. The message reads ``file:line: key: cause``, without any part that is unknown.

    Attributes
    ----------
    cause : str
        What is wrong, and what to do about it.
    key : str
        The key at fault, such as ``portfolio.recovery``, or an empty string.
    where : str
        The file and line, such as ``deal.yaml:7``, or an empty string.
    item : int or None
        The position of the bad entry in a list, counted from 0.
    """

    def __init__(self, cause: str, key: str = "", where: str = "", item: int | None = None) -> None:
        super().__init__(cause, key, where, item)
        self.cause, self.key, self.where, self.item = cause, key, where, item

    def __str__(self) -> str:
        return ": ".join(part for part in (self.where, self.key, self.cause) if part)

    def placed(self, origins: Mapping[str, str]) -> "DealError":
        """Return a copy with the file and line of its item, its key, or the nearest key above."""
        key = self.key
        while key and key not in origins:
            key = key.rpartition(".")[0]
        of_item = origins.get(f"{self.key}[{self.item}]") or origins.get(f"{key}[{self.item}]")
        where = self.where or of_item or origins.get(key, "")
        return DealError(self.cause, self.key, where, self.item)


class MaturedError(DealError):
    """A contract or a quote ends on or before the valuation date."""


class PricingError(CdoPriceError):
    """The input is sound, but the job cannot be done.

    For example, the method does not suit the copula, or no correlation matches a quote.

    Attributes
    ----------
    args : tuple of str
        The message, which gives the cause.
    """


class Located:
    """A context that gives each ``DealError`` from its block a file and a line."""

    def __init__(self, origins: Mapping[str, str]) -> None:
        self._origins = origins

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, DealError):
            raise error.placed(self._origins) from None


def near_miss(word: str, choices: Iterable[str]) -> str:
    """Return a question that offers the nearest choice, or an empty string if none is near."""
    from difflib import get_close_matches

    near = get_close_matches(word, list(choices), n=1, cutoff=0.6)
    return f"did you mean {near[0]}?" if near else ""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the nearest choice, or all of them."""
    known = list(choices)
    return near_miss(word, known) or f"the choices are {', '.join(known)}"

"""What a batch does with one deal. It stands apart so that workers can import it."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from cdoprice.analytics.price import price
from cdoprice.analytics.risk import risk
from cdoprice.errors import CdoPriceError
from cdoprice.inputs.deal import load_deal
from cdoprice.report.batch_rows import BatchFormat, Row
from cdoprice.terms.deal import Deal

Made = TypeVar("Made")


class Loaded(NamedTuple):
    """A deal that has been read, or the row that says why it could not be."""

    file: str
    deal: Deal | Row


class DealTask(NamedTuple):
    form: BatchFormat
    method: str | None
    overrides: tuple[str, ...]

    def load(self, file: str) -> Loaded:
        return Loaded(file, self._attempt(file, lambda: load_deal(file, self.overrides)))

    def finish(self, loaded: Loaded) -> Row:
        file, deal = loaded
        if isinstance(deal, Row):
            return deal
        value = risk if self.form.risk else price
        return self._attempt(file, lambda: self.form.priced(file, value(deal, self.method)))

    def whole(self, file: str) -> Row:
        return self.finish(self.load(file))

    def lost(self, item: str | Loaded) -> Row:
        file = item if isinstance(item, str) else item.file
        return self.form.failed(
            file, "the worker died while pricing this deal, and again on a retry"
        )

    def _attempt(self, file: str, work: Callable[[], Made]) -> Made | Row:
        try:
            return work()
        except CdoPriceError as error:
            return self.form.failed(file, str(error))
        except Exception as error:  # Whatever went wrong costs only this deal's row.
            return self.form.failed(file, f"unexpected {type(error).__name__}: {error}")

"""The work that a batch does on one deal. It is a module of its own so workers can import it."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from cdoprice.analytics.price import price
from cdoprice.analytics.risk import risk
from cdoprice.errors import CdoPriceError
from cdoprice.inputs.deal import load_deal
from cdoprice.report.batch_rows import BatchFormat, Row
from cdoprice.terms.deal import Deal

Outcome = TypeVar("Outcome")


class LoadedDeal(NamedTuple):
    """A deal that has been read, or the row that says why it could not be."""

    file: str
    deal: Deal | Row


class DealTask(NamedTuple):
    """The settings of a batch, and the steps that turn one deal file into its row of output."""

    form: BatchFormat
    method: str | None
    overrides: tuple[str, ...]

    def load(self, file: str) -> LoadedDeal:
        return LoadedDeal(file, self._attempt(file, lambda: load_deal(file, self.overrides)))

    def price_loaded(self, loaded: LoadedDeal) -> Row:
        """Return the row of a deal that has been read: its price or risk, or else its error."""
        file, deal = loaded
        if isinstance(deal, Row):
            return deal
        compute = risk if self.form.risk else price
        return self._attempt(
            file, lambda: self.form.format_result(file, compute(deal, self.method))
        )

    def load_and_price(self, file: str) -> Row:
        return self.price_loaded(self.load(file))

    def report_lost(self, item: str | LoadedDeal) -> Row:
        """Return the error row of a deal whose worker died twice."""
        file = item if isinstance(item, str) else item.file
        return self.form.format_error(
            file, "the worker died while pricing this deal, and again on a retry"
        )

    def _attempt(self, file: str, work: Callable[[], Outcome]) -> Outcome | Row:
        """Return the result of ``work``, or the deal's error row if it fails."""
        try:
            return work()
        except CdoPriceError as error:
            return self.form.format_error(file, str(error))
        except Exception as error:  # Whatever went wrong costs only this deal's row.
            return self.form.format_error(file, f"unexpected {type(error).__name__}: {error}")

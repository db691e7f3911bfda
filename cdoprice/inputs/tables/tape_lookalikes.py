"""Tell the user how to have a table read as a loan tape, where it was read as a pool of CDS."""

from collections.abc import Iterator
from contextlib import contextmanager

from cdoprice.errors import DealError
from cdoprice.inputs.tables.pool_columns import POOL
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.tape_columns import refuse_other_horizons, tape_meaning


@contextmanager
def advice_on_tapes(table: Table) -> Iterator[None]:
    """Warn of unused PDs, and add to any error in the pool how to read its table as a tape."""
    meanings = [tape_meaning(label)[0] for label in table.labels]
    cure = ""
    if "pd" in meanings:
        column = meanings.index("pd")
        name = table.header[column]
        cure = (
            "the table was read as a pool of CDS, as it has spreads or intensities; if it is a "
            f"loan tape, {table.advice('columns', {'pd': name})}"
        )
        table.use(column, "not used, as the table is a pool of CDS")
        table.warn(
            f"the column '{name}' is not used: {cure}; if it is not, write ignore for pd there"
        )
    elif "rating" in meanings and not {"loan", "repayment"}.isdisjoint(meanings):
        cure = (
            "the table was read as a pool of CDS; if it is a loan tape, give each rating's PD, as "
            "in portfolio.ratings: {BB: 1.1%}"
        )
    try:
        yield
    except DealError as error:
        if not POOL.suffices(list(table.labels)):
            refuse_other_horizons(table)
        if not cure or table.source not in str(error):
            raise
        raise type(error)(f"{error.cause}; {cure}", error.key, error.where, error.item) from None

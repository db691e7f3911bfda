"""Find the table of a ``portfolio``, which is a pool of quoted names or a tape of loans."""

from collections.abc import Collection

from cdoprice.inputs.tables.pool_columns import POOL
from cdoprice.inputs.tables.pool_history import HISTORY
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.tape_columns import tape_kind, tape_meaning
from cdoprice.terms.ranges import CREDIT


def find_portfolio_table(
    origin: TableSource, keys: Collection[str], log: Log, prefers_tape: bool
) -> Table:
    """Return the table, whose ``kind`` says what it is. ``keys`` are those beside ``file``.

    It is a tape if neither it nor a key gives quotes, and it has PDs, or ratings that the key
    ``ratings`` gives PDs for. It is one too if ``columns`` names something that only a tape has.
    If the deal ``prefers_tape``, because it has a key that only a tape takes, then a column of
    spreads beside the PDs does not count as quotes: it holds the loans' margins.
    """
    if not CREDIT.keys().isdisjoint(keys):
        return read_table(origin, POOL, log, other=HISTORY)
    if any(tape_meaning(ours)[0] and not POOL.meaning(ours)[0] for ours in origin.settings.columns):
        return read_table(origin, tape_kind(), log)
    tape = tape_kind(("pd", "rating") if "ratings" in keys else ("pd",))
    pool = POOL._replace(suffices=lambda _labels: False) if prefers_tape else POOL
    return read_table(origin, pool, log, other=HISTORY, fallback=tape)

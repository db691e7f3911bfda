"""The stated limits on size and work. docs/deal-file.md lists them."""

from cdoprice.errors import DealError

NAMES = 100_000
CONTRIBUTING_NAMES = 15_000
TRANCHES = 1_000
LOSS_DATES = 10_000
TENORS = 200
RECOVERY_POINTS = 20
MATRIX_NAMES = 500
SECTORS = 200
NAME_DATES = 50_000_000
PATHS = 100_000_000
TRADES = 200_000
SWEEP_POINTS = 10_000
FILE_BYTES = 64 * 2**20
YAML_DEPTH = 20
YAML_VALUES = 2_000_000
TABLE_CELLS = 5_000_000
TABLE_ROWS = 1_000_000
OTHER_WORKBOOK_BYTES = 16 * 2**20
"""Of an .xls file, or of an .ods file unpacked."""
OPERATIONS = 5e12


def within(count: float, limit: int, what: str, key: str = "", where: str = "") -> None:
    """Raise ``DealError`` if ``count`` is over the limit. ``what`` names the things counted."""
    if count > limit:
        raise DealError(f"{count:,.0f} {what} is over the limit of {limit:,}", key, where)

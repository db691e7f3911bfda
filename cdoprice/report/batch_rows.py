"""Format each deal's lines in a batch's output, and read an earlier output to resume it."""

import csv
import json
from os.path import abspath
from pathlib import Path
from typing import Any, NamedTuple

from cdoprice.errors import DealError
from cdoprice.report.csv_rows import as_csv, contract_rows
from cdoprice.report.prices import standard_error_text
from cdoprice.report.tape_risk import with_error
from cdoprice.report.text import escape_controls, escape_formula
from cdoprice.results.prices import BY_NAME, PriceResult
from cdoprice.results.records import as_json, record

_PRICE_COLUMNS = (
    "file deal method attach detach rank default_leg premium_leg default_leg_amount "
    "premium_leg_amount break_even_bp expected_loss running_bp upfront fair_upfront value "
    "value_amount outstanding accrued standard_error_bp"
)
_RISK_COLUMNS = (
    "total_intensity_delta total_spread_delta correlation_delta recovery_delta rate_delta "
    "hedge_ratio"
)
_ADDED_COLUMNS = ("notional quoted_upfront contract maturity", "average_life")
"""The columns that each release after the first has added at the end."""
_TAPE_RISK_COLUMNS = (
    "pd_delta lgd_delta sector_correlation_delta pd_delta_standard_error lgd_delta_standard_error "
    "correlation_delta_standard_error sector_correlation_delta_standard_error "
    "rate_delta_standard_error"
)
"""With risk, these follow ``average_life``, which came in the same release."""
_JSON_START = b'{"file": '
_FILE_WIDTH = 26


class Row(NamedTuple):
    """One deal's ``text`` in the output, and its ``warnings`` or error for standard error."""

    text: str
    failed: bool
    warnings: tuple[str, ...]


class EarlierOutput(NamedTuple):
    """The part of an earlier output to keep: its length in bytes, and which deals failed.

    ``failed`` has an entry for every deal that is kept.
    """

    length: int
    failed: dict[str, bool]


class BatchFormat(NamedTuple):
    """The layout of a batch's output, whose ``kind`` is table, json or csv.

    ``options`` are the flags that change prices. Each row carries them, so that a resumed run
    cannot mix in prices made under other flags.
    """

    kind: str
    risk: bool
    options: str
    additions: int = len(_ADDED_COLUMNS)
    """How many of ``_ADDED_COLUMNS`` the CSV has. A resumed file keeps those of its release."""

    @property
    def _columns(self) -> list[str]:
        added = " ".join(_ADDED_COLUMNS[: self.additions])
        if self.risk:
            added = added.replace("average_life", f"average_life {_TAPE_RISK_COLUMNS}")
        return (
            f"{_PRICE_COLUMNS} {_RISK_COLUMNS if self.risk else ''} options error {added}".split()
        )

    def _leading_fields(self, file: str) -> dict[str, str]:
        return {"file": file, "options": self.options} if self.options else {"file": file}

    def header(self) -> str:
        """Return the text that opens the output. JSON has none."""
        if self.kind == "table":
            last = ("Hedge ratio" if self.risk else "Default leg", "Break-even bp")
            return _format_line("File", "Contract", "Premium leg", *last) + "-" * 78 + "\n"
        return ",".join(self._columns) + "\n" if self.kind == "csv" else ""

    def format_result(self, file: str, result: PriceResult) -> Row:
        """Return the output for a deal that was priced."""
        warnings = tuple(_prefix_file(file, warning) for warning in result.warnings)
        if self.kind == "json":
            return Row(
                as_json({**self._leading_fields(file), **record(result)}, None), False, warnings
            )
        if self.kind == "csv":
            rows = list(contract_rows(result, **self._leading_fields(file)))
            if self.risk:
                for row in rows:
                    row.update({f"total_{key}": sum(row[key]) for key in BY_NAME if key in row})
            if "pd_delta" in rows[0] and "pd_delta" not in self._columns:
                cause = "the resumed CSV has no columns for a loan tape's risk; write a new file"
                return self.format_error(file, cause)
            return Row(as_csv(rows, self._columns), False, warnings)
        return Row(self._table_lines(file, result), False, warnings)

    def _table_lines(self, file: str, result: PriceResult) -> str:
        """Return a line for each contract, and others for any standard error and amounts."""
        text, label = "", escape_controls(file)
        if len(label) > _FILE_WIDTH:
            text, label = label + "\n", ""
        for contract in result.contracts:
            figure = (contract.hedge_ratio or 0.0) if self.risk else contract.default_leg
            text += _format_line(
                label,
                contract.label,
                f"{contract.premium_leg:.6f}",
                f"{figure:.6f}" if contract.pd_delta is None else "-",
                f"{contract.break_even_bp:,.3f}",
            )
            label = ""
            if (error_bp := contract.standard_error_bp) is not None:
                text += f"{'standard error ' + standard_error_text(error_bp):>78}\n"
            if contract.pd_delta is not None:
                delta = with_error(
                    1e4 * contract.pd_delta, 1e4 * (contract.pd_delta_standard_error or 0)
                )
                text += f"{'PD delta in bp ' + delta:>78}\n"
            amounts = [f"value {contract.value:z.6f}"] if contract.value is not None else []
            amounts += (
                [f"notional {contract.notional:,.0f}"] if contract.notional is not None else []
            )
            amounts += (
                [f"worth {contract.value_amount:z,.2f}"]
                if contract.value_amount is not None
                else []
            )
            if amounts:
                text += f"{', '.join(amounts):>78}\n"
        return text

    def format_error(self, file: str, error: str) -> Row:
        """Return the output for a deal that failed."""
        data, warning = {**self._leading_fields(file), "error": error}, _prefix_file(file, error)
        if self.kind == "table":
            return Row(f"{escape_controls(file):{_FILE_WIDTH}} failed\n", True, (warning,))
        return Row(
            as_json(data, None) if self.kind == "json" else as_csv([data], self._columns),
            True,
            (warning,),
        )

    def match_file(self, path: Path) -> "BatchFormat":
        """Return the format in which to continue this file, which may have the older columns."""
        with path.open("rb") as file:
            header = file.readline(4096)
        older = (self._replace(additions=count) for count in range(self.additions))
        return next((form for form in older if form.header().encode() == header), self)

    def key(self, file: str) -> str:
        """Return a deal's path as the output spells it, made absolute, to match it on resuming."""
        return abspath(escape_formula(file) if self.kind == "csv" else file)

    def read_finished(self, path: Path, files: list[str]) -> EarlierOutput:
        """Return the deals that an earlier output holds in full.

        A half-written line is dropped. So is the last deal of a CSV, which may lack some rows.
        """
        header, length = self.header().encode(), 0
        last_start, last_deal = 0, None
        failed: dict[str, bool] = {}
        with path.open("rb") as lines:
            for number, line in enumerate(lines, start=1):
                opening = (header if number == 1 else b"") if header else _JSON_START
                try:
                    if not (line.startswith(opening) or opening.startswith(line)):
                        raise ValueError
                    if not line.endswith(b"\n"):
                        break
                    if line != header:
                        file, failed_now = self._read_line(line, f"{path}:{number}")
                        if file != last_deal:
                            last_start, last_deal = length, file
                        failed[file] = failed_now
                except DealError:
                    raise
                except (ValueError, KeyError, csv.Error):
                    cause = f"this is not this batch's {self.kind} output, so it cannot be resumed"
                    raise DealError(cause, where=f"{path}:{number}") from None
                length += len(line)
        if self.kind == "csv" and last_deal is not None and last_deal in map(self.key, files):
            del failed[last_deal]
            length = last_start
        return EarlierOutput(length, failed)

    def _read_line(self, line: bytes, where: str) -> tuple[str, bool]:
        """Return a line's deal and whether it failed. A line from other options is refused."""
        if self.kind == "json":
            row, options = json.loads(line), self.options
            if "error" not in row and _has_risk(row) != self.risk:
                raise DealError("that run differed from this one in --risk", where=where)
        else:
            row = dict(zip(self._columns, next(csv.reader([line.decode()])), strict=True))
            options = escape_formula(self.options)
        if (earlier := row.get("options", "")) != options:
            cause = (
                f"that run had other options ({earlier or 'none'}); give the same ones to resume it"
            )
            raise DealError(cause, where=where)
        return abspath(str(row["file"])), bool(row.get("error"))


def _has_risk(row: dict[str, Any]) -> bool:
    """Return whether a deal's JSON holds risk, by name or of a loan tape."""
    return "names" in row or any("pd_delta" in tranche for tranche in row.get("tranches", ()))


def _prefix_file(file: str, message: str) -> str:
    return message if message.startswith(file) else f"{file}: {message}"


def _format_line(file: str, contract: str, *numbers: str) -> str:
    return (
        f"{file:{_FILE_WIDTH}} {contract:12} {numbers[0]:>11} {numbers[1]:>12} {numbers[2]:>13}\n"
    )

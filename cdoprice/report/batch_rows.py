"""One deal's lines in a batch's output, and what an earlier run's output already holds."""

import csv
import json
from os.path import abspath
from pathlib import Path
from typing import NamedTuple

from cdoprice.errors import DealError
from cdoprice.report.csv_rows import as_csv, contract_rows
from cdoprice.report.text import inert, visible
from cdoprice.results.prices import BY_NAME, PriceResult
from cdoprice.results.records import as_json, record

_PRICE = (
    "file deal method attach detach rank default_leg premium_leg default_leg_amount "
    "premium_leg_amount break_even_bp expected_loss running_bp upfront fair_upfront value "
    "value_amount outstanding accrued standard_error_bp"
)
_RISK = (
    "total_intensity_delta total_spread_delta correlation_delta recovery_delta rate_delta "
    "hedge_ratio"
)
_ADDED = "notional quoted_upfront contract maturity"
_JSON_START = b'{"file": '
_FILE_WIDTH = 26


class Row(NamedTuple):
    """``warnings`` go to standard error."""

    text: str
    failed: bool
    warnings: tuple[str, ...]


class Done(NamedTuple):
    """What to keep of an earlier output: its length in bytes, and whether each deal failed."""

    length: int
    failed: dict[str, bool]


class BatchFormat(NamedTuple):
    """``options`` are the flags that change prices. Each row carries them, so runs cannot mix."""

    kind: str
    risk: bool
    options: str
    short: bool = False
    """Whether the CSV keeps to the columns of version 1, as a resumed file of that version must."""

    @property
    def _columns(self) -> list[str]:
        added = "" if self.short else _ADDED
        return f"{_PRICE} {_RISK if self.risk else ''} options error {added}".split()

    def _leading(self, file: str) -> dict[str, str]:
        return {"file": file, "options": self.options} if self.options else {"file": file}

    def header(self) -> str:
        if self.kind == "table":
            last = ("Hedge ratio" if self.risk else "Default leg", "Break-even bp")
            return _line("File", "Contract", "Premium leg", *last) + "-" * 78 + "\n"
        return ",".join(self._columns) + "\n" if self.kind == "csv" else ""

    def priced(self, file: str, result: PriceResult) -> Row:
        warnings = tuple(_prefixed(file, warning) for warning in result.warnings)
        if self.kind == "json":
            return Row(as_json({**self._leading(file), **record(result)}, None), False, warnings)
        if self.kind == "csv":
            rows = list(contract_rows(result, **self._leading(file)))
            for row in rows if self.risk else ():
                row.update({f"total_{key}": sum(row[key]) for key in BY_NAME if key in row})
            return Row(as_csv(rows, self._columns), False, warnings)
        text, label = "", visible(file)
        if len(label) > _FILE_WIDTH:
            text, label = label + "\n", ""
        for c in result.contracts:
            shown = c.hedge_ratio or 0.0 if self.risk else c.default_leg
            text += _line(
                label, c.label, f"{c.premium_leg:.6f}", f"{shown:.6f}", f"{c.break_even_bp:,.3f}"
            )
            label = ""
            amounts = [f"value {c.value:z.6f}"] if c.value is not None else []
            amounts += [f"notional {c.notional:,.0f}"] if c.notional is not None else []
            amounts += [f"worth {c.value_amount:z,.2f}"] if c.value_amount is not None else []
            text += f"{', '.join(amounts):>78}\n" * bool(amounts)
        return Row(text, False, warnings)

    def failed(self, file: str, error: str) -> Row:
        data, warning = {**self._leading(file), "error": error}, _prefixed(file, error)
        if self.kind == "table":
            return Row(f"{visible(file):{_FILE_WIDTH}} failed\n", True, (warning,))
        return Row(
            as_json(data, None) if self.kind == "json" else as_csv([data], self._columns),
            True,
            (warning,),
        )

    def matching(self, path: Path) -> "BatchFormat":
        """The format with which to go on in this file."""
        short = self._replace(short=True)
        with path.open("rb") as file:
            return short if file.readline(4096) == short.header().encode() else self

    def key(self, file: str) -> str:
        """A file's name as the output has it, made absolute."""
        return abspath(inert(file) if self.kind == "csv" else file)

    def done(self, path: Path, files: list[str]) -> Done:
        """A half-written line goes. So does the last deal of a CSV, which may lack rows."""
        header, length, last_start, last = self.header().encode(), 0, 0, None
        failed: dict[str, bool] = {}
        with path.open("rb") as lines:
            for number, line in enumerate(lines, start=1):
                opening = header if number == 1 and header else b"" if header else _JSON_START
                try:
                    if not (line.startswith(opening) or opening.startswith(line)):
                        raise ValueError
                    if not line.endswith(b"\n"):
                        break
                    if line != header:
                        file, failed_now = self._read(line, f"{path}:{number}")
                        last_start, last = last_start if file == last else length, file
                        failed[file] = failed_now
                except DealError:
                    raise
                except (ValueError, KeyError, csv.Error):
                    cause = f"this is not this batch's {self.kind} output, so it cannot be resumed"
                    raise DealError(cause, where=f"{path}:{number}") from None
                length += len(line)
        if self.kind == "csv" and last is not None and last in map(self.key, files):
            del failed[last]
            length = last_start
        return Done(length, failed)

    def _read(self, line: bytes, where: str) -> tuple[str, bool]:
        if self.kind == "json":
            row, options = json.loads(line), self.options
            if "error" not in row and ("names" in row) != self.risk:
                raise DealError("that run differed from this one in --risk", where=where)
        else:
            row = dict(zip(self._columns, next(csv.reader([line.decode()])), strict=True))
            options = inert(self.options)
        if (earlier := row.get("options", "")) != options:
            cause = (
                f"that run had other options ({earlier or 'none'}); give the same ones to resume it"
            )
            raise DealError(cause, where=where)
        return abspath(str(row["file"])), bool(row.get("error"))


def _prefixed(file: str, message: str) -> str:
    return message if message.startswith(file) else f"{file}: {message}"


def _line(file: str, contract: str, *numbers: str) -> str:
    return (
        f"{file:{_FILE_WIDTH}} {contract:12} {numbers[0]:>11} {numbers[1]:>12} {numbers[2]:>13}\n"
    )

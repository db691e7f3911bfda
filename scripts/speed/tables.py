"""Reading: a table ten times the usual size, and the refusal of an oversize file."""

import subprocess
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import xlsxwriter

from cdoprice import load_deal
from scripts.speed.timing import CDOPRICE, one_core, show, timer, versus

Rows = list[list[str | float]]


def _layouts(count: int) -> dict[str, Rows]:
    wide: Rows = [[f"N{n}", 1e6 + n, 0.4, 40 + n % 97, 60.5 + n % 89] for n in range(count)]
    wide.insert(0, ["Name", "Nominal", "Recovery", "3Y", "5Y"])
    long: Rows = [[*row[:3], wide[0][at], row[at]] for row in wide[1:] for at in (3, 4)]
    return {
        "wide.csv": wide,
        "long.csv": [["Name", "Nominal", "Recovery", "Tenor", "Spread"], *long],
        "transposed.csv": [list(column) for column in zip(*wide, strict=True)],
        "wide.xlsx": wide,
    }


def _saved(path: Path, rows: Rows) -> dict[str, object]:
    if path.suffix == ".csv":
        path.write_text("\n".join(",".join(map(str, row)) for row in rows))
    else:
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
    return {"portfolio": {"file": path}}


def tables() -> None:
    with TemporaryDirectory() as scratch, one_core():
        for name in _layouts(1):
            few, many = (
                timer(load_deal, _saved(Path(scratch, f"{count}-{name}"), _layouts(count)[name]))
                for count in (1250, 12_500)
            )
            versus(f"ten times the names, {name}", many, few, "<= 12", 3)
        Path(scratch, "big.csv").write_text("Name,5Y\n" + "A,50\n" * 5_000_000)
        Path(scratch, "big.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(20 * 2**20))
        for name, part in (("big.xlsx", "xl/sharedStrings.xml"), ("big.ods", "content.xml")):
            with zipfile.ZipFile(Path(scratch, name), "w", zipfile.ZIP_DEFLATED) as book:
                book.writestr(part, bytes(70 * 2**20))
        for path in sorted(Path(scratch).glob("big.*")):
            show(f"seconds to refuse {path.name}", timer(_refused, path)(), "<= 2")


def _refused(path: Path) -> None:
    deal = f"portfolio: {{file: {path}}}"
    done = subprocess.run([CDOPRICE, "price", "-"], input=deal, capture_output=True, text=True)
    assert done.returncode == 2 and "limit" in done.stderr, done.stderr

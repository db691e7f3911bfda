"""Read .xlsx, .xls and .ods workbooks, which are told apart by content and not by name."""

import io
import zipfile
from warnings import catch_warnings

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import Sheet, Vet


def workbook_sheets(data: bytes, source: str, vet: Vet) -> dict[str, Sheet]:
    """Return the workbook's visible sheets, by name."""
    kind = ".xlsx" if data.startswith(b"PK") else ".xls"
    try:
        with catch_warnings(action="ignore"):
            if kind == ".xls":
                from cdoprice.inputs.tables.workbooks.xls import xls_sheets

                return xls_sheets(data, source)
            archive = zipfile.ZipFile(io.BytesIO(data))
            unpacked = sum(entry.file_size for entry in archive.infolist())
            limits.within(unpacked, limits.FILE_BYTES, "bytes, unpacked,", where=source)
            if "xl/workbook.bin" in archive.namelist():
                raise DealError("a binary workbook; save it as .xlsx or .csv", where=source)
            if "content.xml" in archive.namelist():
                from cdoprice.inputs.tables.workbooks.ods import ods_sheets

                kind = ".ods"
                size = archive.getinfo("content.xml").file_size
                limits.within(size, limits.OTHER_WORKBOOK_BYTES, "bytes, unpacked,", where=source)
                return ods_sheets(archive.read("content.xml"), source)
            from cdoprice.inputs.tables.workbooks.xlsx import xlsx_sheets

            return xlsx_sheets(
                {name: archive.read(name) for name in archive.namelist()}, source, vet
            )
    except DealError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or its reader.
        cause = f"not a readable {kind} workbook ({error}); is it damaged, or encrypted?"
        raise DealError(cause, where=source) from None

import io

import openpyxl
import pytest

from scenarios.logs import LogOptions, read_log


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Saves text or bytes as a log, and reads it with these keys."""
    path = tmp_path_factory.mktemp("logs") / "log.csv"

    def read(content, interval=None, **keys):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(path, LogOptions(**keys), interval=interval)

    return read


@pytest.fixture(scope="session")
def workbook():
    """Makes the bytes of an xlsx file from each sheet's name and rows."""

    def workbook(**sheets):
        book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(file)
        return file.getvalue()

    return workbook

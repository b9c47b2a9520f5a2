"""Logs that gzip has packed."""

import gzip
import io
import tarfile

import pytest

from scenarios.errors import InputError
from scenarios.logs import sources

TEXT = "t_s;Wärme\n" + "".join(f"{row};{row},5\n" for row in range(3000))
PACKED = gzip.compress(TEXT.encode(), mtime=0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_packed_log_reads_as_the_plain_one(read, encoding):
    plain = TEXT.encode(encoding)
    appended = gzip.compress(plain[:1001]) + gzip.compress(plain[1001:])
    for packed in (gzip.compress(plain), appended):
        log = read(packed, column="Wärme")
        assert log.values.tolist() == [row + 0.5 for row in range(3000)]
        assert log.describe() == read(plain, column="Wärme").describe()


@pytest.mark.parametrize("length", [2, 20, len(PACKED) // 2, len(PACKED) - 1])
def test_an_archive_that_is_cut_short_is_refused(read, length):
    with pytest.raises(InputError, match=r"log\.csv: is a gzip archive that is cut short"):
        read(PACKED[:length])


@pytest.mark.parametrize("place", [2, 12, len(PACKED) - 6])
def test_a_damaged_archive_is_refused(read, place):
    with pytest.raises(InputError, match="gzip archive that is damaged"):
        read(PACKED[:place] + bytes([PACKED[place] ^ 0xFF]) + PACKED[place + 1 :])


def test_the_size_limit_holds_for_the_unpacked_text(read, monkeypatch):
    monkeypatch.setattr(sources, "MAX_FILE_BYTES", len(PACKED) + 1)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(PACKED)


def test_what_is_packed_must_be_text(read, workbook):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("log.csv"))
    inside = {"a tar archive": file.getvalue(), "twice": PACKED, "Unpack it": workbook(Log=[[1]])}
    for message, content in inside.items():
        with pytest.raises(InputError, match=message):
            read(gzip.compress(content))

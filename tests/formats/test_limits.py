"""Beyond a limit, a file is refused before the work begins."""

import gzip
import struct

import pytest

from monitor import InputError, read_intervals
from monitor.formats import limits
from monitor.formats.table import workbook
from tests.formats import samples


def test_the_size_limit(read, tmp_path):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(limits.LARGEST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 400 MB"):
        read_intervals(tmp_path / "sparse")
    with pytest.raises(InputError, match="limit of 400 MB"):
        read(gzip.compress(b"800\n" * 2_000_000) * 51)


def test_the_size_limit_holds_inside_an_archive(read):
    archive = bytearray(samples.zipped({"a.txt": samples.SPACED}))
    struct.pack_into("<I", archive, archive.index(b"PK\x01\x02") + 24, limits.LARGEST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 400 MB"):
        read(bytes(archive))


@pytest.mark.parametrize(
    ("opening", "repeated", "millions", "cause"),
    [
        (b"", b"800\n", 11, "10 million rows"),
        (b"", b"8,", 11, "10 million values"),
        (b"", b"8", 65, "a line is over the limit"),
        (b"[", b"8,", 17, "16 million JSON values"),
        (b"[", b"[],", 6, "5 million JSON objects"),
        (b"<a>", b"<b/>", 11, "10 million XML tags"),
        (b"\x0c\x10\0\0\0\0\0\0.FIT", b"\0", 33, "32 MB for FIT"),
    ],
)
def test_the_limits_in_rows_and_values(read, opening, repeated, millions, cause):
    with pytest.raises(InputError, match=cause):
        read(gzip.compress(opening) + gzip.compress(repeated * 1_000_000, 1) * millions)


@pytest.mark.parametrize("limit", ["MOST_CELLS", "LARGEST_UNPACKED_BYTES"])
def test_a_large_workbook_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(workbook, limit, 50)
    with pytest.raises(InputError, match=r"over the limit.*save the sheet as CSV"):
        read(samples.xlsx())

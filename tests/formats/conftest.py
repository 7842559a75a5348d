import pytest

from monitor import read_intervals


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Reads content from a file whose name gives nothing away."""
    path = tmp_path_factory.mktemp("formats") / "file"

    def write_and_read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_intervals(path, **options)

    return write_and_read

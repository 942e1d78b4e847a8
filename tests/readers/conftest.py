from pathlib import Path

import pytest

import fobos

PEER_FILES = Path(__file__).resolve().parents[3] / "shared" / "peer-files"


@pytest.fixture
def read_text(tmp_path):
    """Read text or bytes as the content of a file."""

    def read(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fobos.read(path, **options)

    return read


@pytest.fixture
def peer_files():
    if not PEER_FILES.is_dir():
        pytest.skip("other programs' files are not part of this repository, and ../shared/peer-files is absent")
    return PEER_FILES

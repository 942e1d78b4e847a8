from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).with_name("releases").glob("[0-9]*"))


@pytest.fixture(scope="session", params=RELEASES, ids=lambda release: release.name)
def release(request):
    """The folder that scripts/record_release.py wrote for one release."""
    return request.param

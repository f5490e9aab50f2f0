import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of published mechanisms and reference results, beside the checkout."""
    if not SHARED.is_dir():
        reason = "needs the published mechanisms and results in ../shared"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests neither read nor fill the user's cache of runs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TROPOMECH_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield

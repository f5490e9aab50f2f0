import os
from pathlib import Path
from typing import NamedTuple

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


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def tropomech(monkeypatch, capsys):
    """Run the command line in this process, as the installed script does."""
    import cli

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr("sys.argv", ["tropomech", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run

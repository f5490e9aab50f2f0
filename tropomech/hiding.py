"""Our packages have plain names, which a user's own compare.py or scheme.py can hide."""

import sys
import sysconfig
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def hidden_package(names: Iterable[str]) -> str:
    """One line on the files that Python finds in place of these packages, or nothing."""
    hiding = {}
    for name in names:
        spec = sys.modules[name].__spec__ if name in sys.modules else find_spec(name)
        if spec and spec.origin and not Path(spec.origin).resolve().is_relative_to(ROOT / name):
            hiding[name] = spec.origin.removesuffix("__init__.py")
    said = (f"{file} hides tropomech's package {name}" for name, file in hiding.items())
    return f"{' and '.join(said)}: rename {'them' if len(hiding) > 1 else 'it'}" if hiding else ""


def look_here_first() -> None:
    """For the command, which runs no code of the user's: drop the folders that hold a namesake."""
    ours = ["cli", "scheme", "boxmodel", "generator", "reference_mechs", "compare", "reducer"]

    def hides(folder: Path) -> bool:
        namesakes = (path for name in ours for path in (folder / f"{name}.py", folder / name / "__init__.py"))
        return folder != ROOT and (folder == Path.cwd() or any(path.is_file() for path in namesakes))

    library = sysconfig.get_path("stdlib")  # only the current folder and PYTHONPATH come before it
    ahead = sys.path.index(library) if library in sys.path else 1
    sys.path[:ahead] = [entry for entry in sys.path[:ahead] if not hides(Path(entry).resolve())]

"""What to compare and how strictly, from arguments or from a project's TOML file."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field

from scheme import InputError
from scheme.support.text import split_list
from scheme.support.toml_files import read_toml, respelt, validated

_Names = Annotated[list[str], BeforeValidator(lambda x: split_list(x) if isinstance(x, str) else x)]
_PLURALS = {"voc": "vocs", "scenario": "scenarios"}


class _Config(BaseModel, strict=True, extra="forbid"):
    """Only the keys that the file sets are passed on."""

    band: float | None = None
    bands: dict[str, float] = {}
    targets: _Names = []
    vocs: _Names = []
    scenarios: str = ""
    aliases: str = ""
    map: dict[str, str] = Field({}, serialization_alias="lumps")
    own_inorganic: bool = False
    isopleths: bool = False


def read_config(path: str | Path) -> dict[str, Any]:
    """Read the options of a comparison from a TOML file.

    Parameters
    ----------
    path : path
        The options stand at its top, or in its table ``[tool.tropomech]``. Paths are relative to the file.

    Returns
    -------
    dict
        Keyword arguments for ``compare_schemes`` and ``save_baseline``.

    Examples
    --------
    >>> _ = Path("check.toml").write_text("band = 0.1")
    >>> read_config("check.toml")
    {'band': 0.1}
    """
    path = Path(path)
    values = read_toml(path)
    if isinstance(values.get("tool"), dict) or path.name == "pyproject.toml":
        values = values.get("tool", {}).get("tropomech")
        if not isinstance(values, dict):
            raise InputError(f"{path}: there is no table [tool.tropomech]")
    values = respelt(values, path, lambda key: _PLURALS.get(key.lower(), key.lower()))
    settings = validated(_Config, values, path).model_dump(by_alias=True, exclude_unset=True)
    for key in ("scenarios", "aliases"):
        if key in settings and (path.parent / settings[key]).exists():
            settings[key] = path.parent / settings[key]
    return settings

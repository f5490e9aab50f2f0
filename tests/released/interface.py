"""The public interface as JSON values. `python interface.py` prints that of the importable tropomech."""

import dataclasses
import importlib
import inspect
import json

import typer

PACKAGES = ("scheme", "boxmodel", "generator", "reference_mechs", "compare", "reducer")


def parameters(function):
    """[name, kind, default] for each; a default that is no plain value is only said to exist."""
    rows = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        plain = isinstance(default, str | int | float | None) or default in ((), {})
        text = "required" if default is parameter.empty else repr(default) if plain else "optional"
        rows.append([parameter.name, parameter.kind.name, text])
    return rows


def of_object(item):
    if not inspect.isclass(item):
        return {"parameters": parameters(item)}
    if issubclass(item, Exception):
        return {"bases": [base.__name__ for base in item.__bases__]}
    fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
    own = {name: getattr(item, name, None) for name in dir(item) if not name.startswith(("_", "model_"))}
    return {
        "parameters": parameters(item),
        "tuple": list(getattr(item, "_fields", ())),
        "attributes": sorted({*fields, *own, *getattr(item, "model_fields", ())}),
        "methods": {name: parameters(m) for name, m in own.items() if inspect.isroutine(m) and callable(m)},
    }


def of_commands():
    import cli

    return {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "flags": {o: p.is_flag for p in command.params if p.param_type_name == "option" for o in p.opts},
            "required": [p.opts[0] for p in command.params if p.param_type_name == "option" and p.required],
        }
        for name, command in typer.main.get_command(cli.app).commands.items()
    }


def interface():
    modules = map(importlib.import_module, PACKAGES)
    names = {f"{m.__name__}.{name}": of_object(getattr(m, name)) for m in modules for name in m.__all__}
    return {"names": names, "commands": of_commands()}


if __name__ == "__main__":
    print(json.dumps(interface()))

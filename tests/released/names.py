"""Describes the public interface as data. Run it to write the list for a new release."""

import contextlib
import dataclasses
import inspect
import io
import json
import re
from importlib import import_module
from pkgutil import iter_modules

import twolsra
from twolsra.cli import main


def parameters(function):
    """Each parameter as "kind name" or "kind name=default"."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class that is written in C
        return []

    def default(value):
        plain = value is None or isinstance(value, bool | int | float | str | tuple)
        return "" if value is inspect.Parameter.empty else f"={value!r}" if plain else "=..."

    return [f"{each.kind.name.lower()} {each.name}{default(each.default)}" for each in found]


def members(cls):
    fields = (
        [each.name for each in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    for name in sorted({*dir(cls), *fields} - {*dir(Exception), *dir(tuple)}):
        member = getattr(cls, name, None)
        if not name.startswith("_"):
            yield name, parameters(member) if callable(member) else None


def help_of(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        main([*words, "--help"])
    return text.getvalue()


def interface():
    """Every public name with its parameters, or None if it cannot be called; and every flag."""
    inner = [each.name for each in iter_modules(twolsra.__path__) if each.ispkg]
    found = {}
    for package in ["twolsra", *(f"twolsra.{name}" for name in inner), "twolsra_mote"]:
        module = import_module(package)
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{package}.{name}"] = parameters(thing) if callable(thing) else None
            if inspect.isclass(thing):
                found |= {f"{package}.{name}.{member}": each for member, each in members(thing)}
    for command in re.findall(r"^    ([a-z]+)\b", help_of(), re.MULTILINE):
        options = re.findall(r"^  (-.*?)(?:  |$)", help_of(command), re.MULTILINE)
        flags = re.findall(r"(?<!\S)--?[a-z][a-z-]*", " ".join(options))
        found |= dict.fromkeys(f"twolsra {command} {flag}" for flag in flags)
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(each)}" for name, each in interface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")

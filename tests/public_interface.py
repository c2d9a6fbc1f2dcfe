"""The public interface as plain data, and what a later version breaks of it.

At a release, keep its interface: `python tests/public_interface.py > tests/samples/VERSION/interface.json`.
"""

import dataclasses
import inspect
import json
import pkgutil
import re
from importlib import import_module

import typer

import labkit
from labkit.cli import app

_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_MARKED_PRIVATE = re.compile(r'^ +(?:def |self\.)?(\w+)[^\n]*\n +"""@private', re.MULTILINE)
_PROTOCOLS = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__"}


def public_objects():
    """What `labkit` and its packages list in `__all__`, by dotted name."""
    inner = [name for _, name, _ in pkgutil.iter_modules(labkit.__path__) if not name.startswith("_")]
    packages = [labkit, *(import_module(f"labkit.{name}") for name in inner)]
    return {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in packages
        for name in getattr(package, "__all__", ())
    }


def interface():
    """Every public name, member and command. One that can be called has its list of arguments, any other None."""
    found = {}
    for name, thing in public_objects().items():
        found[name] = _arguments(thing) if callable(thing) else None
        if inspect.isclass(thing):
            found |= {f"{name}.{member}": arguments for member, arguments in _members(thing).items()}
    root = typer.main.get_command(app)
    found["labkit"] = _flags(root)
    return found | {f"labkit {name}": _flags(command) for name, command in root.commands.items()}


def breaks(released, current):
    """A line for each thing that a program written against `released` could trip over."""
    lines = []
    for name, arguments in released.items():
        if name not in current:
            lines.append(f"{name} is gone")
        elif arguments is not None and current[name] is None:
            lines.append(f"{name} can no longer be called with public arguments alone")
        elif arguments is not None:
            lines += [f"{name}: {line}" for line in _broken_arguments(arguments, current[name])]
    return lines


def _broken_arguments(released, current):
    now = {argument["name"]: argument for argument in current}
    for old in released:
        new = now.pop(old["name"], None)
        if new is None:
            yield f"'{old['name']}' is gone"
            continue
        if old["kind"] != new["kind"] and not (new["kind"] == "POSITIONAL_OR_KEYWORD" and "ONLY" in old["kind"]):
            yield f"'{old['name']}' was {old['kind']} and is {new['kind']}"
        if "position" in old and old["position"] != new.get("position"):
            yield f"'{old['name']}' has moved from position {old['position']}"
        if "default" in old and old["default"] != new.get("default"):
            yield f"the default of '{old['name']}' was {old['default']} and is {new.get('default', 'gone')}"
    for name, new in now.items():
        if "default" not in new and not new["kind"].startswith("VAR_"):
            yield f"the new '{name}' has no default"


def _arguments(function):
    """None if users cannot call it, because it needs a private argument."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # a built-in constructor, as of an exception
        return None
    arguments = []
    for position, parameter in enumerate(parameters):
        argument = {"name": parameter.name, "kind": parameter.kind.name}
        if parameter.kind.name in _BY_POSITION:
            argument["position"] = position
        if parameter.default is not parameter.empty:
            argument["default"] = _written(parameter.default)
        if not parameter.name.startswith("_"):
            arguments.append(argument)
        elif "default" not in argument and not parameter.kind.name.startswith("VAR_"):
            return None
    return arguments


def _written(default):
    """A default as text. A dataclass shows only what differs from its own defaults, since it may gain fields."""
    if not dataclasses.is_dataclass(default):
        return re.sub(r" at 0x\w+", "", repr(default))
    values = {field: getattr(default, field.name) for field in dataclasses.fields(default)}
    given = [f"{field.name}={value!r}" for field, value in values.items() if value != field.default]
    return f"{type(default).__name__}({', '.join(given)})"


def _members(cls):
    """Methods with their arguments; properties, fields and the attributes that the methods set, with None."""
    members, internal = {}, set()
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("labkit"):
            assigned = re.findall(r"self\.(\w+)(?=(?:, self\.\w+)*(?:: [^=\n]+)? = )", inspect.getsource(base))
            members |= dict.fromkeys([*assigned, *inspect.get_annotations(base), *vars(base)])
            internal |= set(_MARKED_PRIVATE.findall(inspect.getsource(base)))
    public = [name for name in members.keys() - internal if not name.startswith("_") or name in _PROTOCOLS]
    methods = {name: getattr(cls, name, None) for name in sorted(public)}
    return {
        name: _arguments(method) if inspect.isfunction(method) or inspect.ismethod(method) else None
        for name, method in methods.items()
    }


def _flags(command):
    """A command's arguments and flags, in the form of a function's."""
    flags = []
    positional = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        kind = "switch" if getattr(parameter, "is_flag", False) else parameter.param_type_name
        flag = {"kind": f"repeated {kind}" if parameter.multiple or parameter.nargs == -1 else kind}
        if not parameter.required:
            flag["default"] = str(parameter.default)
        if parameter in positional:
            position = positional.index(parameter)
            flags.append({"name": f"argument {position + 1}", **flag})
        else:
            flags += [{"name": spelling, **flag} for spelling in (*parameter.opts, *parameter.secondary_opts)]
    return flags


if __name__ == "__main__":
    entries = (f"{json.dumps(name)}: {json.dumps(arguments)}" for name, arguments in interface().items())
    print("{\n" + ",\n".join(entries) + "\n}")

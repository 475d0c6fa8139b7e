"""The public interface as plain data, and what has changed in it that would break a user.

To record a release, check it out beside this tree and run

    PYTHONPATH=path/to/release python tests/interface.py > tests/interface-VERSION.json

Each entry has a name, such as "qeckit.Pauli.commutes" or "$ qeckit sample", and lists parameters
as "name kind" or "name kind = default". An attribute has null in place of that list.
"""

import importlib
import inspect
import json
import re
import runpy
from pathlib import Path
from typing import NamedTuple

import typer

import qeckit
from qeckit.cli.main import app

POSITIONAL = {"positional_only", "positional_or_keyword", "argument"}
VARIADIC = {"var_positional", "var_keyword"}
# Users call these through an operator or a built-in function, and never by a parameter's name.
OPERATORS = re.compile(
    "__(i?add|bool|call|contains|eq|float|getitem|hash|int|iter|len|matmul|[ir]?mul|neg|pow|str)__"
)


class Parameter(NamedTuple):
    name: str
    kind: str
    default: str  # empty if it is required

    @staticmethod
    def parse(text):
        head, _, default = text.partition(" = ")
        return Parameter(*head.split(" ", 1), default)

    def __str__(self):
        head = f"{self.name} {self.kind}"
        return f"{head} = {self.default}" if self.default else head


def parameters_of(function):
    found = []
    for item in inspect.signature(function).parameters.values():
        if item.name != "self":
            default = "" if item.default is item.empty else repr(item.default)
            found.append(str(Parameter(item.name, item.kind.name.lower(), default)))
    return found


def class_entries(kind, name, hidden):
    """Members count wherever they are defined, so that one may move to a base class."""
    entries = {}
    for owner in reversed(kind.__mro__):
        if not owner.__module__.startswith("qeckit"):
            continue
        for member in [*inspect.get_annotations(owner), *vars(owner)]:
            if OPERATORS.fullmatch(member) and getattr(kind, member) is not None:
                entries[f"{name}.{member}"] = None
            elif not member.startswith("_") and member not in hidden:
                value = getattr(kind, member, None)
                is_method = inspect.isfunction(value) or inspect.ismethod(value)
                entries[f"{name}.{member}"] = parameters_of(value) if is_method else None
    if hasattr(kind, "_fields"):
        # A named tuple can be unpacked, so its fields keep their order.
        fields = [str(Parameter(it, "positional_only", "None")) for it in kind._fields]
        entries[f"{name} as a tuple"] = fields
    return entries


def python_entries():
    """What docs/make_api.py, in the tree that is recorded, calls public."""
    api = runpy.run_path(str(Path(qeckit.__file__).parents[1] / "docs" / "make_api.py"))
    entries, classes = {}, {}
    for name in qeckit.__all__:
        item = getattr(qeckit, name)
        is_called = callable(item) and name not in api["NEVER_BUILT"]
        entries[f"qeckit.{name}"] = parameters_of(item) if is_called else None
        if inspect.isclass(item):
            classes[f"qeckit.{name}"] = item
    for path in api["RETURNED"]:
        module, _, name = path.rpartition(".")
        classes[name] = getattr(importlib.import_module(f"qeckit.{module}"), name)
    for name, kind in classes.items():
        entries |= class_entries(kind, name, api["PRIVATE_MEMBERS"].get(kind.__name__, ()))
    return entries


def command_parameters(command):
    found = []
    for item in command.params:
        default = "" if item.required else repr(item.default)
        if item.param_type_name == "argument":
            # Nobody types an argument's name.
            name = "value" if item.nargs == 1 else "values"
            found.append(Parameter(name, "argument", default))
            continue
        if item.is_flag:
            kind = "switch"
        elif item.multiple:
            kind = "repeated option"
        else:
            kind = "option"
        found += [Parameter(flag, kind, default) for flag in [*item.opts, *item.secondary_opts]]
    return [str(item) for item in found]


def current_interface():
    """That of the qeckit which Python imports."""
    entries, group = python_entries(), typer.main.get_command(app)
    entries["$ qeckit"] = command_parameters(group)
    for name, command in group.commands.items():
        entries[f"$ qeckit {name}"] = command_parameters(command)
    return entries


def _pairs(old, new):
    """Each parameter with its counterpart or None: by position if it has one, else by name."""
    in_order = [item for item in new if item.kind in POSITIONAL]
    unmatched = list(new)
    for before in old:
        if before.kind in POSITIONAL:
            candidates, in_order = in_order[:1], in_order[1:]
        else:
            candidates = unmatched
        after = next((item for item in candidates if item.name == before.name), None)
        if after is not None:
            unmatched.remove(after)
        yield before, after
    for added in unmatched:
        yield None, added


def broken_parameters(released, current):
    old, new = ([Parameter.parse(text) for text in side] for side in (released, current))
    had_star_args = any(item.kind == "var_positional" for item in old)
    for before, after in _pairs(old, new):
        if after is None:
            yield f"{before.name} is gone or has moved"
        elif before is None:
            if not after.default and after.kind not in VARIADIC:
                yield f"{after.name} is new and required"
            elif after.kind in POSITIONAL and had_star_args:
                yield f"{after.name} takes a value that went to *args"
        else:
            is_wider = (before.kind, after.kind) == ("keyword_only", "positional_or_keyword")
            keeps_kind = after.kind == before.kind or is_wider
            keeps_default = before.default in ("", after.default)
            if not (keeps_kind and keeps_default):
                yield f"'{before}' has become '{after}'"


def broken_promises(released, current):
    """One line for each change that could break a program written for the release."""
    found = []
    for name, parameters in released.items():
        if name not in current:
            found.append(f"{name} is gone")
        elif (parameters is None) != (current[name] is None):
            found.append(f"{name} has changed between an attribute and a function")
        elif parameters is not None:
            found += [f"{name}: {it}" for it in broken_parameters(parameters, current[name])]
    return found


if __name__ == "__main__":
    entries = sorted(current_interface().items())
    lines = [f"{json.dumps(name)}: {json.dumps(parameters)}" for name, parameters in entries]
    print("{\n" + ",\n".join(lines) + "\n}")

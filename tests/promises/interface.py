"""Describe the public interface of the dayahead that is installed. Run as a script, it prints that as JSON.

Each entry is something that a program names: a function, a command, a flow, a table. It maps its parts (parameters,
flags, columns) to the facts about them that a program may rely on.
"""

import inspect
import json
import re
import tomllib
from enum import EnumType
from importlib import import_module
from pathlib import Path

from typer.main import get_command

from dayahead import flows
from dayahead.config.settings import Settings, default_settings
from dayahead.flows.cli import app
from dayahead.schemas import faults
from dayahead.schemas.case_tables import CASE_TABLES
from dayahead.schemas.realtime_tables import REALTIME_TABLES
from dayahead.schemas.result_tables import RESULT_TABLES
from dayahead.tasks.importers.formats import IMPORTERS

ROOT = Path(flows.__file__).resolve().parents[1]


def describe():
    return {**dict(_python()), **dict(_commands()), **dict(_flows()), **dict(_tables()), "settings": _settings()}


def _parameters(function):
    described = {}
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        kind, has_default = parameter.kind, parameter.default is not parameter.empty
        if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            described["*" if kind is parameter.VAR_POSITIONAL else "**"] = {}
            continue
        described[name] = {"default": repr(parameter.default)} if has_default else {"required": True}
        if kind is not parameter.KEYWORD_ONLY:
            described[name]["position"] = position
        if kind is not parameter.POSITIONAL_ONLY:
            described[name]["keyword"] = True
    return described


def _python():
    for name in flows.__all__:
        yield f"dayahead.flows.{name}", _parameters(getattr(flows, name))
    for kind in (faults.Fault, faults.InputError):
        yield f"dayahead.schemas.faults.{kind.__name__}", _parameters(kind)
    for kind in (faults.InputError, faults.MarketError):
        yield f"bases of {kind.__name__}", {base.__name__: {} for base in kind.__mro__[1:]}


def _commands():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["scripts"]
    for name, target in scripts.items():
        module, _, function = target.partition(":")
        yield f"script {name}", {target: {"callable": callable(getattr(import_module(module), function))}}
    for name, command in get_command(app).commands.items():
        arguments = [given for given in command.params if given.param_type_name == "argument"]
        parts = {f"argument {number}": _accepts(given) for number, given in enumerate(arguments, 1)}
        for option in (given for given in command.params if given not in arguments):
            for flag in (*option.opts, *option.secondary_opts):
                parts[flag] = _accepts(option) | _given(switch=option.is_flag, repeats=option.multiple)
        yield f"command {name}", parts
    yield "formats of import", {name: {} for name in IMPORTERS}


def _accepts(parameter):
    kind = parameter.type_descriptor.annotation
    choices = [choice.value for choice in kind] if isinstance(kind, EnumType) else []
    return _given(required=parameter.required, choices=choices)


def _flows():
    """Those that deployments name by their module path."""
    for entrypoint in re.findall(r"entrypoint: (\S+)", (ROOT / "deploy" / "prefect.yaml").read_text(encoding="utf-8")):
        module, _, name = entrypoint.rpartition(".")
        flow = getattr(import_module(module), name)
        yield f"flow {flow.name} at {entrypoint}", _parameters(flow.fn)


def _tables():
    for group, tables in (("case", CASE_TABLES), ("real-time", REALTIME_TABLES), ("result", RESULT_TABLES)):
        for name, table in tables.items():
            is_input = group != "result"
            columns = {
                column.name: _given(type=column.type, required=is_input and column.required, choices=[*column.choices])
                for column in table.columns
            }
            yield f"{group} table {name}", columns


def _settings():
    schema = Settings.model_json_schema()

    def keys(section, defaults, prefix):
        for key, field in section["properties"].items():
            if "$ref" in field:
                inner = schema["$defs"][field["$ref"].rpartition("/")[2]]
                yield from keys(inner, defaults.get(key, {}), f"{prefix}{key}.")
            else:
                required = key in section.get("required", ()) and key not in defaults
                yield prefix + key, _given(required=required, choices=field.get("enum"))

    return dict(keys(schema, default_settings(), ""))


def _given(**facts):
    return {name: value for name, value in facts.items() if value}


if __name__ == "__main__":
    entries = []
    for entry, parts in describe().items():
        lines = ",\n".join(f"  {json.dumps(part)}: {json.dumps(facts)}" for part, facts in parts.items())
        entries.append(f" {json.dumps(entry)}: {{\n{lines}\n }}")
    print("{", ",\n".join(entries), "}", sep="\n")

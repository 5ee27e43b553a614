"""Lists what Holdbook offers to users' SQL, scripts and settings, as headings with the facts under each.

`python -m tests.compatibility.surface WORKSPACE` prints the list for a release, given a workspace that has been run.
"""

import inspect
import json
import os
import runpy
import sys
from collections import defaultdict
from pathlib import Path
from typing import Literal, get_args, get_origin
from unittest.mock import patch

import duckdb
import typer

import metrics_core
from pipelines.cli.main import app
from pipelines.settings import Settings


def warehouse(root):
    """Tables and views with their columns, and macros with their arguments. A large table is published as a view."""
    found = defaultdict(list)
    with duckdb.connect(root / "warehouse/holdbook.duckdb", read_only=True) as connection:
        columns = "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal"
        for table, column, data_type in connection.execute(f"{columns} ORDER BY table_name, column_index").fetchall():
            found[f"relation {table}"].append(f"{column} {data_type}")
        macros = "SELECT function_name, parameters FROM duckdb_functions() WHERE NOT internal ORDER BY 1"
        for macro, arguments in connection.execute(macros).fetchall():
            found[f"macro {macro}"] = [f"argument {place} {name}" for place, name in enumerate(arguments, 1)]
    return found


def commands(_root):
    """Each command's arguments and flags, with their choices and defaults."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        facts = found[f"command {name}"] = []
        arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        for parameter in command.params:
            spellings = [f"argument {arguments.index(parameter) + 1}"] if parameter in arguments else parameter.opts
            facts += spellings
            annotation = parameter.type_descriptor.annotation
            if get_origin(annotation) is Literal:
                facts += [f"{spellings[0]} accepts {choice}" for choice in get_args(annotation)]
            if not parameter.required:
                facts.append(f"{spellings[0]} is optional")
            if parameter.default is not None:
                facts.append(f"{spellings[0]} defaults to {parameter.default}")
            if parameter.multiple:
                facts.append(f"{spellings[0]} may be repeated")
    return found


def settings(_root):
    """Each key of holdbook.toml, with its types, choices and default. `*` stands for a name that the user chooses."""
    schema, found = Settings.model_json_schema(), defaultdict(list)

    def visit(node, key):
        facts = found[f"setting {key}"] if key else []
        if "$ref" in node:
            visit(schema["$defs"][node["$ref"].rpartition("/")[2]], key)
        for alternative in node.get("anyOf", []):
            visit(alternative, key)
        if choices := node.get("enum", node.get("propertyNames", {}).get("enum")):
            facts += [f"accepts {choice}" for choice in choices]
        elif node.get("type", "null") != "null":
            facts.append(f"is {node['type']}")
        if isinstance(node.get("default"), str | int | float):
            facts.append(f"defaults to {json.dumps(node['default'])}")
        for name, child in node.get("properties", {}).items():
            visit(child, f"{key}.{name}".lstrip("."))
        for part, suffix in (("additionalProperties", ".*"), ("items", "[]")):
            if isinstance(node.get(part), dict):
                visit(node[part], key + suffix)

    visit(schema, "")
    return found


def exports(_root):
    """What `metrics_core` exports: the arguments of functions and classes, and what an error can be caught as."""
    found = {}
    for name in metrics_core.__all__:
        exported = getattr(metrics_core, name)
        facts = found[f"export {name}"] = []
        if inspect.isclass(exported) and issubclass(exported, Exception):
            facts += [f"is caught as {base.__name__}" for base in exported.__mro__[1:-2]]
            continue
        for place, argument in enumerate(inspect.signature(exported).parameters.values(), 1):
            is_keyword = argument.kind is argument.KEYWORD_ONLY
            facts.append(f"keyword {argument.name}" if is_keyword else f"argument {place} {argument.name}")
            if argument.default is not argument.empty:
                facts.append(f"{argument.name} defaults to {argument.default!r}")
    return found


def dagster(root):
    """Asset keys by group, checks, jobs, schedules, sensors and the run configuration of resources."""
    with patch.dict(os.environ, HOLDBOOK_WORKSPACE=str(root)):
        definitions = runpy.run_module("pipelines.definitions")["defs"]
    graph, repository, found = definitions.resolve_asset_graph(), definitions.get_repository_def(), defaultdict(list)
    for key in sorted(graph.get_all_asset_keys()):
        found[f"asset group {graph.get(key).group_name}"].append(key.to_user_string())
    for check in sorted(graph.asset_check_keys):
        found[f"checks on {check.asset_key.to_user_string()}"].append(check.name)
    found["jobs"] = [job.name for job in repository.get_all_jobs() if not job.name.startswith("__")]
    found["schedules"] = [f"{schedule.name} runs {schedule.job_name}" for schedule in repository.schedule_defs]
    found["sensors"] = [f"{sensor.name} runs {sensor.job_name}" for sensor in repository.sensor_defs]
    for name in ("workspace", "yahoo", "fmp"):
        found[f"resource {name}"] = list(type(definitions.resources[name]).model_fields)
    return found


PARTS = {part.__name__: part for part in (warehouse, commands, settings, exports, dagster)}


def as_text(root):
    """`# part`, then each heading with its facts indented below it."""
    lines = []
    for name, part in PARTS.items():
        lines.append(f"# {name}")
        for heading, facts in part(root).items():
            lines += [heading, *(f"    {fact}" for fact in facts)]
    return "\n".join(lines)


def from_text(text):
    """Part → heading → facts, of what `as_text` wrote."""
    parts = {}
    for line in text.splitlines():
        if line.startswith("# "):
            headings = parts[line.removeprefix("# ")] = {}
        elif not line.startswith(" "):
            facts = headings[line] = []
        else:
            facts.append(line.strip())
    return parts


if __name__ == "__main__":
    print(as_text(Path(sys.argv[1]).resolve()))

"""Describes what this version offers to programs, as one fact a line.

`python -m tests.release.surface` prints it. At a release, its lines are added to released.txt.
"""

import dataclasses
import inspect
import json
import re
import tempfile
import typing
from pathlib import Path

import typer
from prometheus_client.parser import text_string_to_metric_families

import onwing
from onwing.cli import app
from schemas.feeds.catalogue import FEEDS
from schemas.results.result import STATUSES
from schemas.settings import Settings
from tests.support import ALTIMETER, ROOT, cli, loopback, playground

TREE = ROOT / "onwing/data/hydraulics.xml"
LIVES = "time,event\n410,1\n980,1\n1300,1\n2050,1\n2500,0\n"


def commands():
    root = typer.main.get_command(app)
    for name, command in {"onwing": root, **root.commands}.items():
        yield f"command {name}"
        arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        for place, argument in enumerate(arguments, 1):
            yield f"command {name}: takes argument {place}"
            if not argument.required:
                yield f"command {name}: argument {place} defaults to {argument.default}"
        for option in command.params:
            for flag in option.opts if option.param_type_name == "option" else ():
                yield from _flag_facts(f"command {name} {flag}", option, typer.Context(command))


def _flag_facts(label, option, context):
    yield f"{label}: {'is a switch' if option.is_flag else 'takes a value'}"
    if not option.required:
        yield f"{label}: defaults to {option.default}"
    if option.multiple:
        yield f"{label}: repeats"
    if option.envvar:
        yield f"{label}: reads {option.envvar}"
    if choices := re.search(r"<(.+\|.+)>", option.get_help_record(context)[0]):
        yield from (f"{label}: accepts {choice}" for choice in choices[1].split("|"))


def settings():
    schema = Settings.model_json_schema()
    yield from _setting_facts("", schema, schema["$defs"])


def _setting_facts(path, schema, definitions):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for name, inner in schema.get("properties", {}).items():
        inner_path = f"{path}.{name}".lstrip(".")
        if name not in schema.get("required", ()) and not isinstance(inner.get("default"), dict):
            yield f"setting {inner_path}: defaults to {json.dumps(inner.get('default'))}"
        yield from _setting_facts(inner_path, inner, definitions)
    for alternative in schema.get("anyOf", ()):
        yield from _setting_facts(path, alternative, definitions)
    for keyword, suffix in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(schema.get(keyword), dict):
            yield from _setting_facts(path + suffix, schema[keyword], definitions)
    if path and schema.get("type") not in (None, "null"):
        yield f"setting {path}: accepts {', '.join(filter(None, [schema['type'], schema.get('format')]))}"
    for value in schema.get("enum", ()):
        yield f"setting {path}: accepts {json.dumps(value)}"


def headers():
    for feed in FEEDS.values():
        for name, reading in feed.readings.items():
            yield from (f"header {feed.name}.{name}: {header}" for header in (name, *reading.aliases))
            for value, synonyms in reading.choices.items():
                yield from (f"word {feed.name}.{name}: {word} means {value or 'empty'}" for word in synonyms)
    # Time since installation has a column of its own, from which core.components gets hours and cycles.
    for clock in ("hours", "cycles"):
        aliases = FEEDS["components"].readings[f"{clock}_since_installation"].aliases
        yield from (f"header components.{clock}: {header}" for header in aliases)
    yield from (f"status {name}" for name in STATUSES)


def _parameter_facts(label, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values(), 1):
        yield f"{label}: takes {parameter.name}"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{label}: parameter {place} is {parameter.name}"
        if parameter.default is not parameter.empty:
            yield f"{label}: {parameter.name} defaults to {parameter.default!r}"


def _attribute_facts(label, annotation):
    for inner in typing.get_args(annotation):
        yield from _attribute_facts(label, inner)
    if dataclasses.is_dataclass(annotation):
        for name, inner in typing.get_type_hints(annotation).items():
            yield f"{label}.{name}"
            yield from _attribute_facts(f"{label}.{name}", inner)
        yield from (f"{label}.{name}" for name, found in vars(annotation).items() if isinstance(found, property))


def python_api():
    for name in onwing.__all__:
        yield f"python onwing.{name}"
        if inspect.isfunction(found := getattr(onwing, name)):
            yield from _parameter_facts(f"python onwing.{name}", found)
            yield from _attribute_facts(f"python onwing.{name}()", typing.get_type_hints(found)["return"])


def flows():
    from flows.backfill import backfill
    from flows.fetch import fetch_sdr
    from flows.nightly import nightly

    for flow in (nightly, fetch_sdr, backfill):
        label = f"flow {flow.fn.__module__}.{flow.fn.__name__}"
        yield f"{label}: is named {flow.name}"
        yield from _parameter_facts(label, flow.fn)
    deployments = re.findall(r"- name: (\S+)\n.*\n +entrypoint: (\S+)", (ROOT / "prefect.yaml").read_text())
    yield from (f"deployment {name}: runs {entry_point}" for name, entry_point in deployments)
    for path in (ROOT / "flows").glob("*.py"):
        yield from (f"event {name}" for name in re.findall(r'emit_event\(\s*"([\w.]+)"', path.read_text()))


def warehouse(project):
    columns = """
        SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns()
        WHERE database_name = 'warehouse' AND NOT internal
    """
    yield from ("column {}.{}.{}: {}".format(*row) for row in project.rows(columns))
    yield from (f"macro age_on: gives {name}" for name in project.frame("FROM age_on('N1', '2025-01-01')").columns)
    yield from (f"step {name}" for (name,) in project.rows("SELECT step FROM audit.steps"))
    yield from (f"history metric {name}" for (name,) in project.rows("SELECT metric FROM results.history"))
    for pattern in ("*.*", "parquet/*"):
        outputs = [path for path in project.root.glob(pattern) if not path.name.startswith(".")]
        yield from (f"file {path.relative_to(project.root).as_posix()}" for path in outputs)


def metrics(project):
    for family in text_string_to_metric_families((project.root / "onwing.prom").read_text()):
        for sample in family.samples:
            yield f"metric {sample.name}{{{', '.join(sorted(sample.labels))}}}"


def _json_keys(label, value):
    for item in value if isinstance(value, list) else ():
        yield from _json_keys(f"{label}[]", item)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{label}.{key}"
        yield from _json_keys(f"{label}.{key}", item)


def json_outputs(project, scratch):
    (lives := scratch / "lives.csv").write_text(LIVES)
    for words in (
        ["status", project.root],
        ["fit", lives, "--at", 1000],
        ["fault-tree", TREE, "--project", project.root],
    ):
        yield from _json_keys(f"json {words[0]} ", json.loads(cli(*words, "--json").stdout))


def nights(scratch):
    """Exit codes and webhook messages, each brought about for real."""
    project = playground(scratch / "nights").put("a.csv", ALTIMETER)

    def exit_code(situation, *words):
        return f"exit {words[0]}, {situation}: {cli(*words).exit_code}"

    yield exit_code("no warehouse", "status", project.root)
    yield exit_code("no project", "run", scratch)
    with loopback(lambda request, _: request.reply(200)) as (address, seen):
        project.configure(f'[alerts]\nwebhook_url = "{address}"')
        yield exit_code("published", "run", project.root)
        yield exit_code("healthy", "status", project.root)
        yield exit_code("overdue", "status", project.root, "--max-age-hours", 0)
        yield exit_code("new alerts", "status", project.root, "--fail-on-alerts")
        yield exit_code("not a query", "sql", project.root, "DELETE FROM core.sdr")
        yield exit_code("unknown file", "retract", project.root, "none.csv")
        project.put("cut.csv", "pn,sn,hours\nA,1,5\nA,2")
        yield exit_code("would load", "check", project.root / "inbox/a.csv")
        yield exit_code("would be refused", "check", project.root / "inbox/cut.csv")
        yield exit_code("a file refused", "run", project.root)
        yield exit_code("a file refused", "status", project.root)
        (project.root / "warehouse.duckdb").write_text("damaged")
        yield exit_code("failed", "run", project.root)
    yield from _json_keys("json webhook alerts ", json.loads(seen[0][1]))
    yield from _json_keys("json webhook failure ", json.loads(seen[-1][1]))
    project.configure("mistyped = 1")
    yield exit_code("wrong settings", "run", project.root)


def offered(demo, scratch):
    """`demo` is the example project after its night."""
    declared = [commands(), settings(), headers(), python_api(), flows()]
    observed = [warehouse(demo), metrics(demo), json_outputs(demo, scratch), nights(scratch)]
    return {fact for facts in (*declared, *observed) for fact in facts}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        cli("demo", Path(folder, "demo"))
        print(*sorted(offered(playground(Path(folder, "demo")), Path(folder))), sep="\n")

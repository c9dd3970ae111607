"""What this version offers to programs, in the terms of released.txt: pairs of a subject and a name."""

import dataclasses
import inspect
import json
import re
import typing

import typer

import onwing
from onwing.cli import app
from schemas.feeds.catalogue import FEEDS
from schemas.results.result import STATUSES
from schemas.settings import Settings
from tasks.ingest.columns.meanings import claims_of
from tasks.ingest.columns.recognition import Strength
from tests.support import ALTIMETER, ROOT, cli, loopback, playground

LIVES = "time,event,seal\n410,1,old\n980,1,old\n1300,1,new\n2050,1,new\n"


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        subject = f"command {name}"
        arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        for place, argument in enumerate(arguments, 1):
            yield subject, f"ARG{place}"
            if not argument.required:
                yield subject, f"[ARG{place}]"
        for option in (parameter for parameter in command.params if parameter not in arguments):
            yield from ((subject, spelling) for spelling in (*option.opts, *option.secondary_opts, option.envvar))
            yield subject, f"{option.opts[0]}=({option.default})"


def settings():
    schema = Settings.model_json_schema()

    def within(node):
        """The node and all that it may be or hold, short of its own settings."""
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        inner = [*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")]
        return [node, *(deeper for one in inner if isinstance(one, dict) for deeper in within(one))]

    def of_section(path, section):
        for name, setting in section.get("properties", {}).items():
            subject = f"settings [{path}]"
            yield subject, name
            yield subject, f"{name}=({setting.get('default')})"
            for node in within(setting):
                yield from ((subject, f"{name}={choice}") for choice in node.get("enum", ()))
                yield from of_section(f"{path}.{name}".lstrip("."), node)

    return of_section("", schema)


def headers(released):
    """Those of the `released` headers that are still read, without a proposal, as their columns."""
    for feed in FEEDS.values():
        subject = f"headers {feed.name}"
        yield from ((subject, name) for name in feed.readings)
        for word in (word for of, word in released if of == subject and "=" in word):
            name, _, header = word.partition("=")
            claims = claims_of(header, feed.name)
            best = max(claims, key=lambda column: (claims[column].strength, -claims[column].doubt), default=None)
            if best == name and claims[name].strength > Strength.LIKELY:
                yield subject, word
        for name, reading in feed.readings.items():
            for value, synonyms in reading.choices.items():
                yield from ((f"words {feed.name}.{name}", f"{value or 'empty'}={word}") for word in synonyms)


def python_api():
    for name in onwing.__all__:
        yield "python", name
        if inspect.isfunction(function := getattr(onwing, name)):
            for place, parameter in enumerate(inspect.signature(function).parameters.values(), 1):
                yield f"python {name}", parameter.name
                if parameter.kind is not parameter.KEYWORD_ONLY:
                    yield f"python {name}", f"{place}={parameter.name}"
            if dataclasses.is_dataclass(result := typing.get_type_hints(function)["return"]):
                yield from ((f"python {name}", f".{field}") for field in (*typing.get_type_hints(result), *dir(result)))


def flows():
    from flows.backfill import backfill
    from flows.fetch import fetch_sdr
    from flows.nightly import nightly

    deployed = re.findall(r"- name: (\S+)\n.*\n +entrypoint: (\S+)", (ROOT / "prefect.yaml").read_text())
    for flow in (nightly, fetch_sdr, backfill):
        for name, entry_point in deployed:
            if entry_point == f"{flow.fn.__module__}.{flow.fn.__name__}":
                names = (entry_point, *inspect.signature(flow.fn).parameters)
                yield from ((f"deployment {flow.name}/{name}", parameter) for parameter in names)
    for path in (ROOT / "flows").glob("*.py"):
        yield from (("events", name) for name in re.findall(r'"(onwing\.\w+\.\w+)"', path.read_text()))


def outputs(project):
    """Of a project after its night."""
    columns = "SELECT schema_name || '.' || table_name, column_name FROM duckdb_columns() WHERE NOT internal"
    yield from ((f"table {table}", column) for table, column in project.rows(columns))
    yield from (
        ("macros", name) for (name,) in project.rows("SELECT function_name FROM duckdb_functions() WHERE NOT internal")
    )
    yield from (("statuses", name) for name in STATUSES)
    yield from (("files", path.name) for path in project.root.iterdir())
    yield from (("metrics", name) for name, *_ in project.metrics())
    yield from (("json status", key) for key in project.status())
    (lives := project.root / "lives.csv").write_text(LIVES)
    yield from (("json fit --by", key) for key in json.loads(cli("fit", lives, "--by", "seal", "--json").stdout))


def nights(scratch):
    """Exit codes, outputs and webhook messages, each brought about for real."""
    project = playground(scratch / "nights").put("a.csv", ALTIMETER)

    def exit_code(situation, command, *options):
        return f"exit codes of {command}", f"{situation}={cli(command, project.root, *options).exit_code}"

    yield exit_code("no_warehouse", "status")
    with loopback(lambda request, _: request.reply(200)) as (address, seen):
        project.configure(f'[alerts]\nwebhook_url = "{address}"')
        yield exit_code("done", "run")
        yield exit_code("done", "status")
        yield exit_code("overdue", "status", "--max-age-hours", 0)
        yield exit_code("new_alerts", "status", "--fail-on-alerts")
        yield from outputs(project)
        project.put("cut.csv", "pn,sn,hours\nA,1,5\nA,2")
        yield exit_code("file_refused", "run")
        yield exit_code("file_refused", "status")
        project.root.joinpath("warehouse.duckdb").write_text("damaged")
        yield exit_code("failed", "run")
        yield exit_code("failed", "status")
    for message, (_, body, *_) in zip(("alerts", "problems", "failure"), seen, strict=True):
        yield from ((f"webhook {message}", field) for field in json.loads(body))
    project.configure("mistyped = 1")
    yield exit_code("wrong_settings", "run")


def offered(scratch, released):
    return {*commands(), *settings(), *headers(released), *python_api(), *flows(), *nights(scratch)}

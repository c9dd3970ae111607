"""Whatever a release's docs showed to programs is still offered."""

from pathlib import Path

import pytest

from onwing.cli import app
from tests.release import surface


def released():
    for line in Path(__file__).with_name("released.txt").read_text("utf-8").splitlines():
        if line and not line.startswith("#"):
            subject, words = line.split(": ")
            for word in words.split():
                name, equals, values = word.partition("=")
                yield from ((subject, name + equals + value) for value in values.split("|"))


@pytest.mark.server
def test_nothing_released_has_gone(tmp_path):
    assert sorted(set(released()) - surface.offered(tmp_path, set(released()))) == []


def test_a_command_that_goes_is_missed(monkeypatch):
    commands = {(subject, name) for subject, name in released() if subject.startswith("command ")}
    others = [command for command in app.registered_commands if (command.name or command.callback.__name__) != "export"]
    monkeypatch.setattr(app, "registered_commands", others)
    assert commands - set(surface.commands()) == {("command export", "[ARG1]")}

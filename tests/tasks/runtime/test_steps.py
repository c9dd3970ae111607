"""The order in which steps run, and what they hand on."""

import threading

import pytest

from schemas.settings import Settings
from tasks.runtime.context import Night, StepStatus
from tasks.runtime.project import Project
from tasks.runtime.steps import Step, run_steps
from tests.support import AS_OF


@pytest.fixture
def night(tmp_path):
    return Night(Project(tmp_path), Settings.model_validate({"run": {"threads": 2}}), AS_OF)


def test_a_step_is_given_what_it_needs_and_waits_for_nothing_else(night):
    both_at_work = threading.Barrier(2)

    def meet_and_give(value):
        return lambda _: (both_at_work.wait(60), value)[1]

    steps = [
        Step("difference", lambda _, first, second: first.value - second.value, ("five", "three")),
        Step("three", meet_and_give(3)),
        Step("five", meet_and_give(5)),
    ]
    assert run_steps(steps, night)["difference"].value == 2


def test_a_failure_that_a_step_contains_reaches_the_next(night):
    steps = [Step("a", lambda _: StepStatus("failed", "why")), Step("b", lambda _, a: a.record.message, ("a",))]
    assert run_steps(steps, night)["b"].value == "why"


def test_an_error_ends_the_night_once_the_steps_at_work_have_finished(night):
    has_begun, ended = threading.Event(), []

    def slow(_):
        has_begun.set()
        threading.Event().wait(0.3)
        ended.append("slow")

    steps = [
        Step("slow", slow),
        Step("failing", lambda _: has_begun.wait(60) / 0),
        Step("later", lambda *_: ended.append("later"), ("slow",)),
    ]
    with pytest.raises(ZeroDivisionError):
        run_steps(steps, night)
    assert ended == ["slow"]

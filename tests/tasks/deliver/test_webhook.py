"""The form of a message, and waiting when the server asks."""

import json
import re
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.deliver.chat import LINES_A_CARD, plain_payload, teams_payload
from tasks.deliver.webhook import Webhook
from tasks.runtime.errors import DeliveryError
from tasks.runtime.http_retries import seconds_asked
from tests.support import ALTIMETER, loopback, webhook

MARKUP = "<!channel> @everyone [pay](https://x.example) <https://x.example|here> *bold* _it_ `code` {{DATE(2025)}}"


def test_a_records_words_are_no_markup_in_chat():
    text = plain_payload("Fleet", [MARKUP + "\nforged line"])["text"]
    assert not re.search(r"[<>`]|@\w|\]\(|://|\*\w|\b_\w|\{\{", text)
    assert (text.count("\n"), re.findall(r"[a-z]+", text)[-2:]) == (1, ["forged", "line"])


def test_ordinary_words_are_unchanged():
    line = "PUMP_12 on N1 (ATA 29): 3 removals, 0.5 expected; see a_b.csv."
    assert plain_payload("Fleet", [line])["text"] == f"Fleet\n{line}"


@given(st.text(min_size=1))
def test_a_full_card_fits_what_teams_takes(text):
    assert len(json.dumps(teams_payload(text * 500, [text * 500] * LINES_A_CARD))) < 28_000


@pytest.mark.server
def test_teams_gets_a_card_of_text_runs(project):
    with webhook(project.put("a.csv", ALTIMETER), "webhook_format = 'teams'") as messages:
        (alert,) = project.run().alerts
    ((attachment,),) = [message["attachments"] for message in messages]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["body"][1]["inlines"] == [{"type": "TextRun", "text": alert["message"]}]


@pytest.mark.server
def test_a_post_is_tried_again_no_sooner_than_asked():
    times = []

    def answer(request, number):
        times.append(time.monotonic())
        request.reply(429 if number == 1 else 200, retry_after=1)

    with loopback(answer) as (address, _):
        Webhook(address, "json").post("Fleet", [])
    assert len(times) == 2
    assert times[1] - times[0] >= 1


@pytest.mark.server
@pytest.mark.parametrize(("status", "retry_after"), [(404, None), (429, 3600)])
def test_a_refusal_or_a_long_wait_is_left_to_the_next_run(status, retry_after):
    with (
        loopback(lambda request, _: request.reply(status, retry_after=retry_after)) as (address, seen),
        pytest.raises(DeliveryError, match=f"HTTP {status}"),
    ):
        Webhook(address, "json").post("Fleet", [])
    assert len(seen) == 1


def test_retry_after_may_be_a_date():
    moment = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    assert seconds_asked(moment) == pytest.approx(3600, abs=60)


@given(st.text())
def test_any_retry_after_is_a_wait(text):
    assert seconds_asked(text) >= 0

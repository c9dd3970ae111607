"""How the command's process ends."""

import pytest

from tests.flows.support import command

_A_LIBRARYS_THREAD = """
import threading, time, typing, pydantic

slow = pydantic.TypeAdapter(typing.Annotated[int, pydantic.AfterValidator(lambda _: time.sleep(0.001))])

def keep_validating():
    while True:
        slow.validate_python(1)

threading.Thread(target=keep_validating, daemon=True).start()
"""


@pytest.mark.parametrize(("word", "code"), [("--version", 0), ("no-such-command", 2)])
def test_a_thread_in_native_code_does_not_change_the_exit_code(tmp_path, word, code):
    (tmp_path / "sitecustomize.py").write_text(_A_LIBRARYS_THREAD)
    result = command(word, PYTHONPATH=str(tmp_path))
    assert result.returncode == code, result.stderr
    assert "onwing" in result.stdout + result.stderr

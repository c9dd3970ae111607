"""Whatever a release offered to programs is still offered."""

from pathlib import Path

import pytest

from tests.release.surface import offered

pytestmark = pytest.mark.server


def test_nothing_released_has_gone(demo, tmp_path):
    lines = Path(__file__).with_name("released.txt").read_text("utf-8").splitlines()
    released = {line for line in lines if not line.startswith("#")}
    assert len(released) > 2000
    assert sorted(released - offered(demo, tmp_path)) == []

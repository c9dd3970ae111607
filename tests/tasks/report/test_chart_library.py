"""The chart library is kept between runs, and a damaged copy never reaches a page."""

import pytest
import vl_convert

from tasks.report.chart_library import chart_library

SCRIPT = "".join(f"var v{number};" for number in range(1000))


@pytest.fixture
def bundled(tmp_path, monkeypatch):
    """Gains an item each time that the library is bundled."""
    times = []
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(vl_convert, "javascript_bundle", lambda: times.append(1) or SCRIPT)
    return times


def test_it_is_bundled_once(bundled):
    assert [chart_library(), chart_library()] == [SCRIPT, SCRIPT]
    assert len(bundled) == 1


@pytest.mark.parametrize(
    "damage",
    [lambda kept: b"", lambda kept: kept[:1000], lambda kept: kept[:500] + bytes(100) + kept[600:]],
    ids=["emptied", "cut off", "overwritten"],
)
def test_a_damaged_copy_is_made_again(bundled, tmp_path, damage):
    chart_library()
    (kept,) = (tmp_path / "cache/onwing").iterdir()
    kept.write_bytes(damage(kept.read_bytes()))
    assert [chart_library(), chart_library()] == [SCRIPT, SCRIPT]
    assert len(bundled) == 2


@pytest.mark.usefixtures("bundled")
def test_an_account_without_a_home_does_without_the_copy(tmp_path):
    (tmp_path / "cache").touch()
    assert chart_library() == SCRIPT

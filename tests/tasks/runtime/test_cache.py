"""Files kept between projects."""

import pytest

from tasks.runtime.cache import cached_file


def test_a_file_is_made_once_and_only_if_whole(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))

    def fail_halfway(path):
        path.write_text("ha")
        raise ValueError("halfway")

    with pytest.raises(ValueError, match="halfway"):
        cached_file("a", fail_halfway, tmp_path / "project")
    for text in ("first", "second"):
        kept = cached_file("a", lambda path, text=text: path.write_text(text), tmp_path / "project")
    assert (kept.read_text(), list((tmp_path / "onwing").iterdir())) == ("first", [kept])


def test_an_account_without_a_home_keeps_it_in_the_project(tmp_path, monkeypatch):
    (tmp_path / "no-folder").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "no-folder"))
    assert cached_file("a", lambda path: path.write_text("x"), tmp_path / "project") == tmp_path / "project/a"

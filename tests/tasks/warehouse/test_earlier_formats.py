"""Reading a warehouse that no night has brought up to date."""

import errno
import os
import stat
import tempfile
from pathlib import Path

import pytest

from tasks.catalogue import TABLES
from tasks.runtime.errors import OnwingError
from tasks.warehouse import earlier_formats
from tasks.warehouse.database import copy_database, open_staged, scalar
from tasks.warehouse.earlier_formats import open_as_declared
from tasks.warehouse.layout import create_empty

OF_AN_EARLIER_RELEASE = """
    ALTER TABLE core.aircraft DROP COLUMN region;
    INSERT INTO core.aircraft (tail) VALUES ('N1');
    UPDATE audit.format SET declarations_hash = 'earlier';
"""


def warehouse_after(sql, folder):
    create_empty(path := folder / "warehouse.duckdb", TABLES)
    with open_staged(path) as db:
        db.execute(sql)
    return path


def full_disk(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture
def temporary_files(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_a_reader_gets_todays_columns_from_a_copy_that_nobody_else_can_reach(tmp_path, temporary_files, monkeypatch):
    path = warehouse_after(OF_AN_EARLIER_RELEASE, tmp_path)
    before, modes = path.read_bytes(), []

    def watched_copy(original, copy):
        modes.append(stat.S_IMODE(copy.parent.stat().st_mode))
        copy_database(original, copy)

    monkeypatch.setattr(earlier_formats, "copy_database", watched_copy)
    with open_as_declared(path, TABLES) as db:
        assert list(temporary_files.iterdir()) == []
        assert db.execute("SELECT tail, region FROM core.aircraft").fetchall() == [("N1", None)]
    assert modes == [0o700]
    assert path.read_bytes() == before


def test_a_current_warehouse_is_read_where_it_is(tmp_path):
    create_empty(path := tmp_path / "warehouse.duckdb", TABLES)
    with open_as_declared(path, TABLES) as db:
        assert Path(scalar(db, "SELECT path FROM duckdb_databases() WHERE database_name = 'warehouse'")) == path


def test_no_room_for_the_copy_names_the_folder(tmp_path, temporary_files, monkeypatch):
    path = warehouse_after(OF_AN_EARLIER_RELEASE, tmp_path)
    monkeypatch.setattr(earlier_formats, "copy_database", full_disk)
    with pytest.raises(OnwingError) as raised, open_as_declared(path, TABLES):
        pass
    assert f"Check the free space in {temporary_files}" in str(raised.value)
    assert list(temporary_files.iterdir()) == []


@pytest.mark.parametrize(("version", "words"), [(2, "no release of onwing wrote"), (99, "from a newer onwing")])
def test_a_format_that_cannot_be_upgraded_is_refused(tmp_path, version, words):
    path = warehouse_after(f"UPDATE audit.format SET format_version = {version}", tmp_path)
    with pytest.raises(OnwingError, match=f"has format {version}, .*{words}"), open_as_declared(path, TABLES):
        pass

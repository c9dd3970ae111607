"""What the user is told when a warehouse cannot be read or written, and that only damage is called damage."""

import errno
import os
import resource
import subprocess
import sys
from contextlib import contextmanager
from datetime import date

import duckdb
import pytest

import onwing
from onwing.explorer import published
from tasks.catalogue import TABLES
from tasks.deliver.summary import published_summary
from tasks.runtime.context import Night
from tasks.runtime.errors import OnwingError, TransientError, UsageError
from tasks.runtime.project import Project
from tasks.warehouse import layout
from tasks.warehouse.database import open_published, open_staged
from tasks.warehouse.earlier_formats import open_as_declared
from tasks.warehouse.errors import DamagedWarehouseError, LockedWarehouseError
from tasks.warehouse.failures import explained
from tasks.warehouse.staging import copy_published, discard_staging

MISLEADING_NAMES = ["lockheed", "corrupt checksum", "No space left"]
OUR_MISTAKE = "SELECT no_such_column FROM audit.runs"
WRITER = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"


def with_warehouse(folder, sql=None):
    project = Project(folder)
    project.inbox.mkdir(parents=True)
    layout.create_empty(project.warehouse, TABLES)
    if sql:
        with open_staged(project.warehouse) as db:
            db.execute(sql)
    return project


@pytest.fixture(params=MISLEADING_NAMES)
def sound(request, tmp_path):
    return with_warehouse(tmp_path / request.param)


@pytest.fixture
def damaged_within(tmp_path):
    """It opens, and the damage is in rows that a night has no need to read."""
    rows = "INSERT INTO audit.set_aside_logbook (discrepancy) SELECT md5(range::VARCHAR) FROM range(300000)"
    project = with_warehouse(tmp_path / "lockheed", rows)
    with project.warehouse.open("r+b") as file:
        file.seek(project.warehouse.stat().st_size // 2)
        file.write(b"damage")
    with open_published(project.warehouse) as db:
        assert layout.check_format(db, project.warehouse) == layout.FORMAT_VERSION
    return project


def failure_of_staging(project):
    night = Night(project, project.settings(), date(2025, 1, 1))
    night.staging.mkdir(parents=True)
    with pytest.raises((OnwingError, OSError, duckdb.Error)) as raised:
        copy_published(night, TABLES)
    discard_staging(night)
    return explained(raised.value, project)


@contextmanager
def file_size_limit(most_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("kept_bytes", [0, 5, 20_000])
def test_a_file_that_is_cut_off_is_damaged_in_any_folder(sound, kept_bytes):
    os.truncate(sound.warehouse, kept_bytes)
    with pytest.raises(DamagedWarehouseError, match=r"warehouse\.duckdb is damaged"):
        onwing.query(sound.root, "SELECT 1")
    assert isinstance(failure_of_staging(sound), DamagedWarehouseError)


@pytest.mark.parametrize("sql", ["DROP TABLE audit.format", "DELETE FROM audit.format"])
def test_a_database_without_a_format_is_not_a_warehouse(tmp_path, sql):
    project = with_warehouse(tmp_path, sql)
    assert "is not an onwing warehouse" in str(failure_of_staging(project))
    with pytest.raises(DamagedWarehouseError), open_as_declared(project.warehouse, TABLES):
        pass


def test_damage_in_the_middle_stops_the_night_and_the_file_is_untouched(damaged_within):
    before = damaged_within.warehouse.read_bytes()
    assert isinstance(failure_of_staging(damaged_within), DamagedWarehouseError)
    assert damaged_within.warehouse.read_bytes() == before


def test_damage_in_the_middle_is_named_to_readers(damaged_within):
    with pytest.raises(DamagedWarehouseError):
        onwing.query(damaged_within.root, "FROM audit.set_aside_logbook")
    with pytest.raises(DamagedWarehouseError), open_as_declared(damaged_within.warehouse, TABLES) as db:
        db.execute("FROM audit.set_aside_logbook").fetchall()


def test_a_users_mistyped_query_is_no_damage(sound):
    with pytest.raises(UsageError, match="The query failed"):
        onwing.query(sound.root, OUR_MISTAKE)


def test_a_mistake_in_a_migration_is_no_damage(sound, monkeypatch):
    monkeypatch.setitem(layout.MIGRATIONS, layout.FORMAT_VERSION, lambda db: db.execute(OUR_MISTAKE))
    monkeypatch.setattr(layout, "FORMAT_VERSION", layout.FORMAT_VERSION + 1)
    assert isinstance(failure_of_staging(sound), duckdb.BinderException)
    with pytest.raises(duckdb.BinderException), open_as_declared(sound.warehouse, TABLES):
        pass


def test_a_mistake_in_a_readers_query_is_no_damage(sound, monkeypatch):
    for module in ("onwing.explorer.published", "tasks.deliver.summary"):
        monkeypatch.setattr(f"{module}.summarise", lambda db, *_: db.execute(OUR_MISTAKE))
    with pytest.raises(duckdb.BinderException):
        published.PublishedNight(sound)
    with pytest.raises(duckdb.BinderException):
        published_summary(sound)


def test_a_file_that_another_program_writes_to_is_locked(tmp_path):
    project = with_warehouse(tmp_path / "corrupt checksum")
    command = [sys.executable, "-c", WRITER, project.warehouse]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        with pytest.raises(LockedWarehouseError, match=r"Another program has .* open for writing"):
            onwing.query(project.root, "SELECT 1")
        assert "Check the free space" in str(explained(duckdb.IOException("A write failed"), project))


def test_a_file_that_this_program_writes_to_is_locked(sound):
    with duckdb.connect(sound.warehouse), pytest.raises(LockedWarehouseError):
        onwing.query(sound.root, "SELECT 1")


def test_a_file_that_cannot_be_opened_is_no_damage(sound):
    sound.warehouse.unlink()
    sound.warehouse.mkdir()  # unlike a lack of permission, this stops root too
    with pytest.raises(OnwingError, match=r"Cannot read .*warehouse\.duckdb: Is a directory"):
        onwing.query(sound.root, "SELECT 1")


@pytest.mark.parametrize(
    "writes",
    [
        ["INSERT INTO filler SELECT md5(range::VARCHAR) FROM range(50000)"],
        ["COPY (SELECT md5(range::VARCHAR) FROM range(50000)) TO '{folder}/copy.parquet'"],
        ["CHECKPOINT"],
        ["CHECKPOINT", "FROM filler"],
    ],
    ids=["commit", "copy", "checkpoint", "a query after a failed checkpoint"],
)
def test_a_write_that_finds_no_room_says_to_check_the_space(tmp_path, writes):
    project = with_warehouse(tmp_path / "corrupt checksum")
    with open_staged(tmp_path / "staged.duckdb") as db:
        db.execute("CREATE TABLE filler AS SELECT 'text' AS text")
        for sql in writes:
            with file_size_limit(100_000), pytest.raises(duckdb.Error) as raised:
                db.execute(sql.format(folder=tmp_path))
    message = str(explained(raised.value, project))
    assert "File too large" in message
    assert "Check the free space" in message


def test_a_full_disk_is_named_also_behind_a_librarys_own_error(sound):
    full = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    wrapped = RuntimeError(full)
    wrapped.__context__ = full
    for error in (full, wrapped):
        assert "No space left on device. Check the free space" in str(explained(error, sound))


def test_a_lack_of_memory_names_the_setting(sound, tmp_path):
    with open_staged(tmp_path / "staged.duckdb") as db, pytest.raises(duckdb.Error) as raised:
        db.execute("SET memory_limit = '5MB'; SELECT list(range) FROM range(10000000)").fetchall()
    assert "Raise run.memory_limit_mb" in str(explained(raised.value, sound))


def test_a_hiccup_of_the_file_system_may_pass(sound):
    assert isinstance(explained(OSError(errno.ESTALE, "Stale file handle"), sound), TransientError)


def test_other_errors_stay_as_they_are_whatever_their_text(sound):
    for error in (ValueError(str(sound.root)), duckdb.BinderException(str(sound.root)), UsageError(str(sound.root))):
        assert explained(error, sound) is error

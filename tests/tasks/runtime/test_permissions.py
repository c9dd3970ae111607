"""Whoever was let in or kept out of an output still is, after a night and during it."""

import os
import stat
import struct
from datetime import date

import pytest

from tasks.deliver import outputs
from tasks.runtime.permissions import Permissions, keep_permissions, make_as_private_as, replacing
from tests.support import ALTIMETER, playground

ACL = "system.posix_acl_access"
OUTPUTS = (
    *("warehouse.duckdb", "report.html", "results.xlsx", "onwing.prom", "proposals"),
    *("parquet", "parquet/history.parquet", "parquet/life_fits.parquet", "parquet/notes.txt"),
)


@pytest.fixture(scope="module", autouse=True)
def _usual_umask():
    earlier = os.umask(0o022)
    yield
    os.umask(earlier)


def other_group():
    groups = [4321] if os.geteuid() == 0 else [group for group in os.getgroups() if group != os.getegid()]
    return groups[0] if groups else pytest.skip("this user is in only one group")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


def file_with(path, mode, group=-1):
    path.touch()
    os.chown(path, -1, group)
    path.chmod(mode)
    return path


def acl_with(group_rights):
    """The owner writes, and user 1234 reads."""
    nobody = 2**32 - 1
    entries = [(1, 6, nobody), (2, 4, 1234), (4, group_rights, nobody), (16, 4, nobody), (32, 0, nobody)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)


def set_acl(path, acl, name=ACL):
    try:
        os.setxattr(path, name, acl)
    except (OSError, AttributeError):
        pytest.skip("this file system has no ACLs")


def refuse(*_):
    raise PermissionError


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    """A project whose outputs were closed to others, after one more night and one for a past date."""
    project, group = playground(tmp_path_factory.mktemp("private")), other_group()
    project.put("a.csv", ALTIMETER).run()
    (project.root / "parquet/notes.txt").write_text("mine")
    (project.root / "parquet/alerts.parquet").unlink()
    for path in {*(project.root / name for name in OUTPUTS), *project.root.glob("parquet/*")}:
        os.chown(path, 1234 if os.geteuid() == 0 else -1, group)
        path.chmod(0o2750 if path.is_dir() else 0o640)
    project.before = {name: Permissions.of(project.root / name) for name in OUTPUTS}
    project.staging_modes, swap_in = [], outputs.swap_in

    def watched(night, *arguments):
        project.staging_modes.append(mode_of(night.staging))
        swap_in(night, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outputs, "swap_in", watched)
        project.run()
        project.run(date(2025, 1, 1))
    return project


@pytest.mark.parametrize("name", OUTPUTS)
def test_an_output_keeps_its_mode_group_and_owner(private, name):
    assert Permissions.of(private.root / name) == private.before[name]


def test_a_new_table_is_as_private_as_its_neighbours(private):
    assert Permissions.of(private.root / "parquet/alerts.parquet") == private.before["parquet/history.parquet"]


@pytest.mark.parametrize("name", ["warehouse.duckdb", "report.html", "parquet", "parquet/life_fits.parquet"])
def test_another_dates_outputs_are_as_private_as_the_current_ones(private, name):
    assert Permissions.of(private.root / "as-of/2025-01-01" / name) == private.before[name]


def test_staged_copies_are_out_of_reach(private):
    assert private.staging_modes == [0o700, 0o700]


@pytest.mark.parametrize(("modes", "expected"), [((0o644, 0o644), 0o755), ((0o644, 0o640), 0o750), ((0o600,), 0o700)])
def test_a_folder_of_copies_is_open_to_those_who_may_read_them_all(tmp_path, modes, expected):
    make_as_private_as(tmp_path / "copies", [file_with(tmp_path / str(i), mode) for i, mode in enumerate(modes)])
    assert mode_of(tmp_path / "copies") == expected


@pytest.mark.parametrize(("mode", "expected"), [(0o640, 0o600), (0o664, 0o644), (0o604, 0o600)])
def test_a_group_that_cannot_be_kept_hands_on_no_rights(tmp_path, monkeypatch, mode, expected):
    old, new = file_with(tmp_path / "old", mode, other_group()), file_with(tmp_path / "new", 0o600)
    monkeypatch.setattr(os, "chown", refuse)
    keep_permissions(new, [old])
    assert mode_of(new) == expected


def test_neighbours_of_different_groups_give_a_new_file_to_neither(tmp_path):
    neighbours = [file_with(tmp_path / "a", 0o640, other_group()), file_with(tmp_path / "b", 0o640)]
    keep_permissions(file_with(tmp_path / "new", 0o644), [tmp_path / "missing"], neighbours)
    assert mode_of(tmp_path / "new") == 0o600


def test_an_acl_is_kept(tmp_path):
    set_acl(old := file_with(tmp_path / "old", 0o600), acl_with(0))
    with replacing(old) as new:
        new.write_text("new")
    assert os.getxattr(old, ACL) == acl_with(0)


def test_an_acl_loses_the_rights_of_a_group_that_cannot_be_kept(tmp_path, monkeypatch):
    set_acl(old := file_with(tmp_path / "old", 0o600, other_group()), acl_with(4))
    new = file_with(tmp_path / "new", 0o600)
    monkeypatch.setattr(os, "chown", refuse)
    keep_permissions(new, [old])
    assert os.getxattr(new, ACL) == acl_with(0)


def test_the_mask_of_an_acl_that_cannot_be_kept_is_not_given_to_the_group(tmp_path, monkeypatch):
    set_acl(old := file_with(tmp_path / "old", 0o600), acl_with(0))
    monkeypatch.setattr(os, "setxattr", refuse)
    keep_permissions(file_with(tmp_path / "new", 0o600), [old])
    assert mode_of(tmp_path / "new") == 0o600


def test_a_folders_default_acl_lets_nobody_new_in(tmp_path):
    before = Permissions.of(old := file_with(tmp_path / "old", 0o640))
    set_acl(tmp_path, acl_with(4), "system.posix_acl_default")
    with replacing(old) as new:
        new.write_text("new")
    assert Permissions.of(old) == before


def test_a_file_is_private_while_it_is_written(tmp_path):
    with replacing(file_with(tmp_path / "old", 0o640)) as new:
        assert mode_of(new) == 0o600

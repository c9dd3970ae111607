"""Who may read what onwing writes: a file that replaces another lets in the same people, and nobody else."""

import os
import secrets
import stat
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

# Linux keeps ACLs in these attributes: a version, and then a tag, rights and an id for each entry.
_ACL, _DEFAULT_ACL = "system.posix_acl_access", "system.posix_acl_default"
_ACL_VERSION_BYTES, _ACL_ENTRY, _OWNING_GROUP = 4, struct.Struct("<HHI"), 0x04
_NOT_THE_OWNER = stat.S_IRWXG | stat.S_IRWXO


@dataclass(frozen=True)
class Permissions:
    """With an `acl`, the mode's group bits are its mask. A folder's `default_acl` is what new files in it get."""

    mode: int
    owner: int
    group: int
    acl: bytes | None
    default_acl: bytes | None

    @classmethod
    def of(cls, path: Path) -> "Permissions":
        state = path.stat()
        acls = (_attribute(path, name) for name in (_ACL, _DEFAULT_ACL))
        return cls(stat.S_IMODE(state.st_mode), state.st_uid, state.st_gid, *acls)

    @classmethod
    def common_to(cls, paths: Iterable[Path]) -> "Permissions | None":
        """The rights that every one of these gives; None if none exists."""
        rights = [cls.of(path) for path in sorted(paths) if os.access(path, os.F_OK)]
        return reduce(cls._shared_with, rights) if rights else None

    def _shared_with(self, other: "Permissions") -> "Permissions":
        both = replace(self, mode=self.mode & other.mode)
        if (self.group, self.acl) == (other.group, other.acl):
            return both
        return both._without_acl() if self.acl or other.acl else both._for_another_group()

    def _without_acl(self) -> "Permissions":
        """An ACL may keep anyone out, so only the owner is sure of a right."""
        return replace(self, mode=self.mode & ~_NOT_THE_OWNER, acl=None)

    def _for_another_group(self) -> "Permissions":
        """The old group's members become others, and some others the group. So both get only what both had."""
        entries = list(_ACL_ENTRY.iter_unpack(self.acl[_ACL_VERSION_BYTES:])) if self.acl else []
        shared = self.mode & (self.mode >> 3) & stat.S_IRWXO
        shared &= next((rights for tag, rights, _ in entries if tag == _OWNING_GROUP), shared)
        if not self.acl:
            return replace(self, mode=self.mode & ~_NOT_THE_OWNER | shared << 3 | shared, default_acl=None)
        # The last entry is that of the others.
        rights = [shared if entry[0] == _OWNING_GROUP else entry[1] for entry in entries[:-1]] + [shared]
        packed = (_ACL_ENTRY.pack(tag, own, who) for (tag, _, who), own in zip(entries, rights, strict=True))
        acl = self.acl[:_ACL_VERSION_BYTES] + b"".join(packed)
        return replace(self, mode=self.mode & ~stat.S_IRWXO | shared, acl=acl, default_acl=None)

    def give_to(self, path: Path) -> None:
        """As far as this process may. What it cannot keep leaves fewer people with a right, never more."""
        if hasattr(os, "chown"):
            for owner, group in ((-1, self.group), (self.owner, -1)):
                with suppress(OSError):
                    os.chown(path, owner, group)
        given = self if path.stat().st_gid == self.group else self._for_another_group()
        _set_attribute(path, _DEFAULT_ACL, given.default_acl)
        if not _set_attribute(path, _ACL, given.acl):
            given = given._without_acl()
        _set_mode(path, given.mode)


def keep_permissions(new: Path, *models: Iterable[Path]) -> None:
    """Gives `new` the permissions common to the first of the `models` of which any exists."""
    if permissions := next(filter(None, map(Permissions.common_to, models)), None):
        permissions.give_to(new)


@contextmanager
def replacing(published: Path, folder: Path | None = None) -> Iterator[Path]:
    """An empty file to write, which then takes the place of `published`. Until then it is in `folder`, or beside it."""
    new = (folder or published.parent) / f".{published.name}.{secrets.token_hex(4)}"
    new.touch(0o600 if published.exists() else 0o666, exist_ok=False)
    try:
        yield new
        keep_permissions(new, [published])
        new.replace(published)
    finally:
        new.unlink(missing_ok=True)


def make_as_private_as(folder: Path, published: Iterable[Path]) -> None:
    """Makes a folder for copies of `published`, and closes it to all who cannot read every one of those."""
    folder.mkdir(parents=True, exist_ok=True)
    own, common = Permissions.of(folder), Permissions.common_to(published)
    if common is None:
        return
    readers = own._shared_with(common).mode
    closed = sum(
        rights for rights, read in ((stat.S_IRWXG, stat.S_IRGRP), (stat.S_IRWXO, stat.S_IROTH)) if not readers & read
    )
    with suppress(PermissionError):  # another user's, or on a file system without modes
        _set_mode(folder, own.mode & ~closed)


def _set_mode(path: Path, mode: int) -> None:
    if stat.S_IMODE(path.stat().st_mode) != mode:  # some network drives refuse any chmod
        path.chmod(mode)


def _attribute(path: Path, name: str) -> bytes | None:
    with suppress(OSError, AttributeError):  # there is none, or this system has none
        return os.getxattr(path, name)
    return None


def _set_attribute(path: Path, name: str, value: bytes | None) -> bool:
    """Whether the attribute now has that value."""
    if _attribute(path, name) != value:
        try:
            os.setxattr(path, name, value) if value else os.removexattr(path, name)
        except OSError:
            return False
    return True

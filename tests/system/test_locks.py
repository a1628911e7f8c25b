"""Locks that several users share."""

import os
from pathlib import Path

import pytest

from rangectl.system import locks
from rangectl.system.errors import InputError


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("RANGECTL_LOCKS", str(tmp_path))
    monkeypatch.setattr(locks, "_PAUSE_S", 0)
    return tmp_path


def second_is_told():
    with pytest.raises(InputError) as refused, locks.holding("pna", "the PNA", "a second run"):
        pass
    return str(refused.value)


def test_what_another_users_killed_run_left_neither_keeps_out_nor_misleads(folder, monkeypatch):
    with locks.holding("pna", "the PNA", "last week's run"):
        left = dict.fromkeys(folder.glob("*.lock"), b"")
        left |= {each: each.read_bytes() for each in folder.glob("*.holder")}
    for path, content in left.items():
        path.write_bytes(content)
        os.utime(path, (0, 1e9))
    real_open, real_unlink = os.open, Path.unlink

    def open_only_to_read(path, flags, *more):
        if Path(path) in left and flags & (os.O_RDWR | os.O_WRONLY):
            raise PermissionError(13, "Permission denied")
        return real_open(path, flags, *more)

    def unlink_only_own(path, **options):
        if path in left:
            raise PermissionError(13, "Permission denied")
        real_unlink(path, **options)

    monkeypatch.setattr(os, "open", open_only_to_read)
    monkeypatch.setattr(Path, "unlink", unlink_only_own)
    assert not locks.is_held("pna")
    with locks.holding("pna", "the PNA", "tonight's run"):
        assert locks.is_held("pna")
        assert "the PNA is in use by tonight's run" in second_is_told()
    assert not locks.is_held("pna")


def test_a_folder_that_takes_no_lock_is_not_called_in_use(folder, monkeypatch):
    def refuse(path, flags, *_):
        raise PermissionError(13, "refused") if flags & os.O_CREAT else FileNotFoundError

    monkeypatch.setattr(os, "open", refuse)
    assert "cannot be locked ([Errno 13] refused); set RANGECTL_LOCKS" in second_is_told()

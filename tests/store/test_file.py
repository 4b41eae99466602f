"""A stored file that cannot be read or written, or is from a newer ledd."""

import errno
import os

import pytest

from ledd.host.notices import Notices
from ledd.store.file import READ_ATTEMPTS, StoredFile, keep_file, replace_file
from ledd.store.formats import valid_calibration


@pytest.fixture
def descriptor(folder):
    descriptor = os.open(folder, os.O_RDONLY)
    yield descriptor
    os.close(descriptor)


@pytest.mark.parametrize(("error", "patience"), [(errno.EIO, READ_ATTEMPTS - 1), (errno.EACCES, 0)])
def test_an_unreadable_file_is_set_aside_once_the_error_cannot_be_a_passing_one(folder, descriptor, error, patience):
    def fail(content):
        raise OSError(error, "unreadable")

    file = StoredFile(folder / "state.json", fail, Notices())
    file.path.write_bytes(file.encode({}))
    for _ in range(patience):
        with pytest.raises(OSError, match="unreadable"):
            file.look(descriptor, may_write=True)
    file.look(descriptor, may_write=True)
    assert os.listdir(folder) == ["state.json.damaged-1"]


def test_a_newer_ledds_file_is_not_saved_over_until_it_is_removed(folder, descriptor):
    notices = Notices()
    file = StoredFile(folder / "state.json", dict, notices)
    file.path.write_text('{"format_version": 99}')
    file.look(descriptor, may_write=True)
    with pytest.raises(PermissionError, match="newer ledd"):
        file.save(descriptor, b"ours")
    file.path.unlink()
    file.look(descriptor, may_write=True)
    file.save(descriptor, b"ours")
    assert (file.path.read_text(), notices.texts) == ("ours", [])


def test_a_newer_ledds_file_that_leaves_and_comes_back_is_not_saved_over(folder, descriptor):
    file = StoredFile(folder / "state.json", dict, Notices())
    file.path.write_text('{"format_version": 99}')
    for old, new in (("state.json", "away"), ("away", "state.json")):
        file.look(descriptor, may_write=True)
        (folder / old).rename(folder / new)
    file.look(descriptor, may_write=True)
    with pytest.raises(PermissionError, match="newer ledd"):
        file.save(descriptor, b"ours")


def test_a_file_arrives_once_and_the_next_one_gets_all_its_attempts(folder, descriptor):
    def validate(content):
        if content:
            raise OSError(errno.EIO, "unreadable")
        return content

    file = StoredFile(folder / "state.json", validate, Notices())
    file.path.write_bytes(file.encode({}))
    for arrives in (True, False):
        file.look(descriptor, may_write=True)
        assert bool(file.take()) == arrives
    file.path.write_bytes(file.encode({"another": 1}))
    for _ in range(READ_ATTEMPTS - 1):
        with pytest.raises(OSError, match="unreadable"):
            file.look(descriptor, may_write=True)


def test_the_first_nine_damaged_files_are_kept_and_the_latest(folder, descriptor):
    for number in range(1, 13):
        (folder / "state.json").write_text(str(number))
        StoredFile(folder / "state.json", dict, Notices()).look(descriptor, may_write=True)
    kept = {path.name: int(path.read_text()) for path in folder.iterdir()}
    assert kept == {f"state.json.damaged-{n}": n for n in range(1, 10)} | {"state.json.damaged-10": 12}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "Is a directory"),
        ('{\n"gains" 1}', "it is not JSON at line 2, column 9"),
        ('{"gains": {' + " " * 100 + "}}", "it is larger than the limit"),
        ('{"format_version": 1, "gains": {"x:1": 2}}', "gains.x:1: Input should be less than or equal to 1"),
        ("{}", "it is not a JSON object with a number as its format_version"),
    ],
)
def test_the_notice_says_what_was_wrong_with_a_file(folder, descriptor, monkeypatch, text, cause):
    monkeypatch.setattr("ledd.store.file.MAX_BYTES", 100)
    file = StoredFile(folder / "calibration.json", valid_calibration, notices := Notices())
    file.path.mkdir() if text is None else file.path.write_text(text)
    file.look(descriptor, may_write=True)
    assert f"is now calibration.json.damaged-1: {cause}" in notices.texts[0]


def test_a_damaged_file_that_cannot_be_set_aside_counts_as_unread(folder, descriptor, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    file = StoredFile(folder / "state.json", dict, Notices())
    file.path.write_text("{")
    monkeypatch.setattr(os, "replace", fail)
    with pytest.raises(OSError, match="cannot be set aside: Read-only"):
        file.look(descriptor, may_write=True)


def test_a_file_is_whole_when_it_is_synced_and_is_no_program(folder, descriptor, monkeypatch):
    sizes = []
    monkeypatch.setattr(os, "fsync", lambda fd: sizes.append(os.fstat(fd).st_size))
    replace_file(descriptor, "state.json", b"ours")
    assert (sizes, (folder / "state.json").stat().st_mode & 0o111) == ([4], 0)


def test_a_failed_save_leaves_no_draft(folder, descriptor):
    (folder / "state.json").mkdir()
    with pytest.raises(IsADirectoryError):
        replace_file(descriptor, "state.json", b"ours")
    assert os.listdir(folder) == ["state.json"]


@pytest.mark.parametrize("data", [b"ours", None])
@pytest.mark.parametrize(
    "make", [lambda path: None, os.mkfifo, lambda path: path.symlink_to(path)], ids=["missing", "pipe", "unreadable"]
)
def test_a_cache_is_replaced_or_removed_whatever_is_in_its_place(folder, descriptor, make, data):
    make(folder / "cache")
    keep_file(descriptor, "cache", data)
    assert [path.read_bytes() for path in folder.iterdir()] == ([data] if data else [])

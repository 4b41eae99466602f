"""A stored file that cannot be read, or is from a newer ledd."""

import errno
import os

import pytest

from ledd.host.notices import Notices
from ledd.store.file import READ_ATTEMPTS, StoredFile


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
